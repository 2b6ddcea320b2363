"""report.html: one page, made from whatever a folder of results holds."""

from pathlib import Path

from phess.core.files import replacing


def write_report(folder: Path) -> Path:
    """Raises InputError for a folder with no results, or with a damaged file."""
    # Imported here because only the root rank writes the page.
    from phess.present.report.page import render
    from phess.present.report.sources import read_sources

    page, path = render(read_sources(folder)), folder / "report.html"
    with replacing(path) as file:
        file.write(page)
    return path
