"""Read an input file, whichever way it was encoded."""

import codecs
import stat
from pathlib import Path

from phess.errors import InputError

MAX_FILE_BYTES = 500_000_000

# The little-endian UTF-32 mark starts with the UTF-16 one, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path | str) -> bytes:
    """The file's content; refuses one that is missing, unreadable, empty or over the limit."""
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder. Name the file inside it.")
        too_large = status.st_size > MAX_FILE_BYTES
        if not too_large:
            with Path(path).open("rb") as file:
                # A pipe has no size to check beforehand.
                data = (
                    file.read() if stat.S_ISREG(status.st_mode) else file.read(MAX_FILE_BYTES + 1)
                )
            too_large = len(data) > MAX_FILE_BYTES
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path and its spelling.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: can't be read ({cause}). Check the path and the file's permissions."
        ) from None
    if too_large:
        raise InputError(
            f"{path}: the file is over the limit of {MAX_FILE_BYTES // 10**6} MB. "
            "Remove the rows or columns that the study doesn't use."
        )
    if not data:
        raise _empty(path)
    return data


def read_text(path: Path | str) -> str:
    """The file's text, with no byte-order mark and with every line ending as a line feed."""
    return decode(read_bytes(path), path)[0].replace("\r\n", "\n").replace("\r", "\n")


def decode(data: bytes, path: Path | str) -> tuple[str, str]:
    """The text, with its line endings as they are, and the name of its encoding."""
    encoding = _declared_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}: the file starts as {encoding.upper()} but is damaged at byte "
                f"{error.start}. Save it again as UTF-8 text."
            ) from None
        encoding = _code_page(data)
        text = data.decode(encoding, errors="replace")
    # Old DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    if not text or text.isspace():
        raise _empty(path)
    return text, encoding or "utf-8"


def _empty(path: Path | str) -> InputError:
    return InputError(f"{path}: the file is empty. Save or download it again.")


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: ASCII characters leave every other byte zero.
    even, odd = data[0:4000:2], data[1:4000:2]
    if odd.count(0) > len(odd) / 2 > 2 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 2 * odd.count(0):
        return "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    return "cp1252"
