"""Keep compiled kernels between runs, in the folder that numba picks.

numba's own files won't do. They notice a change only to a kernel's own source file, and nodes with
different processors share one index, in which two that compile at once claim the same entry.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_FOLDER = Path(__file__).parent
# derivatives.py numbers the operations that the kernels carry out.
SOURCES = (*sorted(_FOLDER.glob("[!.]*.py")), _FOLDER.parent / "derivatives.py")
UNCACHED: list[str] = []  # kernels that could not be kept


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


_VERSION = _digest(
    repr((numba.__version__, llvmlite.__version__, *map(Path.read_bytes, SOURCES))).encode()
)


class KernelCache(FunctionCache):
    """One file for each kernel, signature and processor. Whatever goes wrong is a miss.

    A file starts with a digest of its code and of the sources, so one check finds both stale code
    and damaged code, on which LLVM would end the process.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first load its whole library, which takes 0.2 s and serves only to compile.
        context.refresh = lambda: None
        try:
            content = self._file(signature, context.codegen()).read_bytes()
            digest, code = content[: len(_VERSION)], content[len(_VERSION) :]
            if digest != _digest(_VERSION + code):
                return None
            return self._impl.rebuild(context, pickle.loads(code))
        except Exception:  # unpickling may raise anything
            return None
        finally:
            del context.refresh

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        code = dumps(self._impl.reduce(compiled))
        path = self._file(signature, compiled.codegen)
        partial = path.with_suffix(f".{uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_digest(_VERSION + code) + code)
            partial.replace(path)
        except OSError:
            UNCACHED.append(self._py_func.__name__)
            with suppress(OSError):
                partial.unlink()

    def _file(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()  # the system, the model and its instruction sets
        key = _digest(repr((sys.implementation.cache_tag, processor, signature)).encode())
        module = self._py_func.__module__.rpartition(".")[2]
        return Path(self.cache_path, f"{module}.{self._py_func.__name__}-{key.hex()[:16]}.kernel")
