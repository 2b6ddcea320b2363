"""Check how a MAT file's elements are laid out, since SciPy crashes on some damaged ones."""

import struct
import zlib
from collections.abc import Iterator

from phess.core.text import MAX_FILE_BYTES

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# By array class, the parts of a real array: flags, shape, name and data, and two indices if sparse.
_PART_COUNTS = dict.fromkeys(range(4, 16), 4) | {5: 6}
_COMPLEX_FLAG = 0x800


def check_layout(content: bytes) -> None:
    """Raises ValueError, struct.error or zlib.error for a damaged file."""
    if 0 in content[:4]:  # version 4, which SciPy reads in plain Python
        return
    order = "<" if content[126:_HEADER_BYTES] == b"IM" else ">"
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        _check_element(kind, body, order)


def _check_element(kind: int, body: memoryview, order: str) -> None:
    if kind in _DATA_TYPES:
        return
    if kind == _COMPRESSED:
        body = memoryview(zlib.decompressobj().decompress(body, MAX_FILE_BYTES))
    elif kind != _MATRIX:
        raise ValueError(f"unknown element type {kind}")
    parts = list(_elements(body, order))
    if kind == _MATRIX and parts:
        (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
        if count := _PART_COUNTS.get(flags & 0xFF):
            count += bool(flags & _COMPLEX_FLAG)
            if len(parts) < count or not parts[1][1] or any(k not in _DATA_TYPES for k, _ in parts):
                raise ValueError("an array lacks its shape or its data")
    for part in parts:
        _check_element(*part, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if small_size := kind >> 16:  # up to four bytes are packed into the tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + small_size]
            size = 0
        else:
            yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
