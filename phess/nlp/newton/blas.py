"""SciPy's BLAS, for kernels. Its addresses are data, so that a kernel that calls it can be cached.

Matrices are given by address, and are stored by columns as in Fortran.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from threadpoolctl import ThreadpoolController

from phess.nlp.newton.lanes import inlined

_LEFT, _NORMAL, _TRANSPOSED, _UPPER, _UNIT = map(ord, "LNTUU")


class Blas(NamedTuple):
    dgemm: int
    dtrsm: int


@cache
def load() -> tuple[Blas, ThreadpoolController]:
    """Hold it to one thread: each core has a rank, and more would change the last bits."""
    addresses = [get_cython_function_address("scipy.linalg.cython_blas", f) for f in Blas._fields]
    return Blas(*addresses), ThreadpoolController()


def _call(_: Any, address: Any, arguments: Any) -> Any:
    """Fortran takes everything by reference. An unsigned 64-bit argument is an address already."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pointers = [
            builder.inttoptr(value, cgutils.voidptr_t)
            if kind == types.uint64
            else builder.bitcast(cgutils.alloca_once_value(builder, value), cgutils.voidptr_t)
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.none(address, arguments), emit


call: Any = intrinsic(_call)


@inlined
def matrix(array: Any, start: int, stride: int) -> Any:
    return np.uint64(array.ctypes.data) + np.uint64(array.itemsize * start), np.int32(stride)


@inlined
def subtract_product(
    blas: Any, m: int, n: int, k: int, a: Any, b: Any, kept: float, c: Any
) -> None:
    """C, which is m × n, becomes kept × C − AᵀB."""
    how = np.uint8(_TRANSPOSED), np.uint8(_NORMAL), np.int32(m), np.int32(n), np.int32(k)
    call(blas.dgemm, (*how, -1.0, *a, *b, kept, *c))


@inlined
def divide(blas: Any, m: int, n: int, triangle: Any, b: Any) -> None:
    """B, which is m × n, becomes U⁻ᵀB. U is an upper triangle with a diagonal of ones."""
    how = np.uint8(_LEFT), np.uint8(_UPPER), np.uint8(_TRANSPOSED), np.uint8(_UNIT)
    call(blas.dtrsm, (*how, np.int32(m), np.int32(n), 1.0, *triangle, *b))
