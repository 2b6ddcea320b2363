"""Read an input file, whichever way it was encoded."""

import codecs
import os
import re
import stat
from pathlib import Path

from phess.core.errors import InputError

MAX_FILE_BYTES = 500_000_000

# The little-endian UTF-32 mark starts with the UTF-16 one, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949, 950)] + ["gbk"]
_WORD = re.compile(rb"[\x40-\xff]+")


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


def is_code_page(encoding: str) -> bool:
    """Whether `decode` had to guess, so that names may be spelt wrongly."""
    return not encoding.startswith("utf")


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


def locate_file(name: str, *folders: Path) -> Path:
    """The first of the folders that has `name`; failing that, its path in the last one."""
    # A study written on Windows may have backslashes.
    spellings = dict.fromkeys((name, name.replace("\\", "/")))
    paths = [folder / os.path.expanduser(s) for folder in folders for s in spellings]  # noqa: PTH111
    # Unlike Path's, these two functions don't raise for an unknown user or an impossible name.
    return next((path for path in paths if os.path.exists(path)), paths[-1])  # noqa: PTH110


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
    """A guess, which changes only names: digits and separators are the same in all of these."""
    words = [word for word in dict.fromkeys(_WORD.findall(data[:1_000_000])) if not word.isascii()]
    sample = b" ".join(words[:500])
    # Western text has an accent here and there; other scripts have runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f].){2}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
