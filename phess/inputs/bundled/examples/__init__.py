"""Studies to start from. Each folder here holds a commented study.toml, and what it names."""

from importlib import metadata
from pathlib import Path

from phess.core.errors import InputError
from phess.core.files import replacing
from phess.inputs.bundled import BUNDLED_FOLDER

_FOLDER = Path(__file__).resolve().parent


def example_names() -> list[str]:
    return sorted(study.parent.name for study in _FOLDER.glob("*/study.toml"))


def write_example(name: str, folder: Path) -> list[Path]:
    """Write an example's files, and return their paths. A file that differs is never replaced."""
    if name not in example_names():
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(example_names())}.")
    texts = {path.name: path.read_text("utf-8") for path in sorted((_FOLDER / name).iterdir())}
    if name in ("paper", "weather"):
        texts["rts24_lumped.m"] = (BUNDLED_FOLDER / "rts24_lumped.m").read_text("utf-8")
    if name == "weather":
        shipped = metadata.distribution("pvlib").locate_file("pvlib/data/723170TYA.CSV")
        texts["greensboro.csv"] = Path(str(shipped)).read_text("utf-8")
    if name == "rts-gmlc":
        from phess.inputs.bundled.examples.rts_gmlc import build_files  # brings in pandas

        texts |= build_files()
    files = {folder / file_name: text.encode() for file_name, text in texts.items()}
    for path, content in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(
                f"{path} is there already, and the example would replace it.\n"
                "Choose another folder, or move that file."
            )
    for path, content in files.items():
        with replacing(path, binary=True) as file:
            file.write(content)
    return list(files)
