"""Python's values as a study file or a plan file would hold them."""

import os
from collections.abc import Mapping, Set
from typing import Any


def plain_value(value: Any) -> Any:
    """A copy made of lists, dictionaries, text and numbers. A key set to None is left out."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):  # NumPy's and pandas' arrays and numbers
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_value(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range | Set):
        return [plain_value(item) for item in value]
    return value


def with_index_columns(frame: Any) -> Any:
    """A DataFrame whose index's named levels are columns too."""
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame
