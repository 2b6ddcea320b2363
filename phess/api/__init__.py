"""The Python interface. The commands call the same code, and `phess` names what is public."""

from typing import Any

import phess


def __getattr__(name: str) -> Any:
    """The first release had its functions here too."""
    if name in phess.__all__:
        return getattr(phess, name)
    raise AttributeError(f"module 'phess.api' has no attribute {name!r}")
