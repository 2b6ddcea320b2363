"""report.html: one page, made from whatever a folder of results holds."""

from pathlib import Path

from phess.output.atomic import replacing


def write_report(folder: Path) -> Path:
    with replacing(folder / "report.html") as file:
        file.write("<!doctype html><title>Storage plan</title>")
    return folder / "report.html"
