"""Arithmetic on several problems at once, one to each lane of a vector register.

In a kernel, `view` turns an array of shape [count, LANES] into a sequence of vectors, on which
the usual operators work lane by lane. No lane ever reads another, so a problem's result doesn't
depend on its neighbours. LLVM splits the vectors on a processor with narrower ones.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from phess.core.arrays import Floats
from phess.nlp.newton.job import LANES
from phess.nlp.newton.kernel_cache import UNCACHED, KernelCache

_LINE_BYTES = 64  # a vector that straddles two cache lines takes twice as long to load
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}  # kernels allocate nothing
_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled on first use, and cached where a cache can be written."""
    compiled = numba.njit(**_OPTIONS)(function)
    try:
        compiled._cache = KernelCache(function)
    except (RuntimeError, OSError):  # numba found no folder to write to
        UNCACHED.append(function.__name__)
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def reordered(function: Callable[..., Any]) -> Any:
    """A part of a kernel on plain numbers, whose sums the compiler may split over a register."""
    return numba.njit(forceinline=True, fastmath={"reassoc", "contract"}, **_OPTIONS)(function)


def zeros(count: int) -> Floats:
    buffer = np.zeros(count * LANES + _LINE_BYTES // 8)
    first = -buffer.ctypes.data % _LINE_BYTES // 8
    return buffer[first : first + count * LANES].reshape(count, LANES)


class _Vector(types.Type):
    pass


class _Vectors(types.Type):
    pass


VECTOR, _vectors = _Vector("vector"), _Vectors("vectors")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_VECTOR)


@register_model(_Vectors)
class _VectorsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_VECTOR.as_pointer())


def _view(_: Any, arrays: Any) -> Any:
    """An array, or a tuple of them, for indexing with no checks. Each must be contiguous."""

    def viewed(kind: Any) -> Any:
        if not isinstance(kind, types.Array):
            return types.BaseTuple.from_types(
                [viewed(part) for part in kind], getattr(kind, "instance_class", None)
            )
        assert kind.layout == "C"
        return _vectors if kind.ndim == 2 else types.CPointer(kind.dtype)

    def convert(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if not isinstance(kind, types.Array):
            parts = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
            converted = [convert(context, builder, *part) for part in parts]
            return context.make_tuple(builder, viewed(kind), converted)
        data = context.make_array(kind)(context, builder, value).data
        return builder.bitcast(data, context.get_value_type(viewed(kind)))

    return viewed(arrays)(arrays), lambda c, b, _, values: convert(c, b, arrays, values[0])


view: Any = intrinsic(_view)


def _prefetch(_: Any, vectors: Any, index: Any) -> Any:
    """Start to bring a vector into the cache. An index outside the array does no harm."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(
            address_of(context, builder, signature, values), cgutils.voidptr_t
        )
        builder.call(function, [address, *map(cgutils.int32_t, (1, 3, 1))])
        return context.get_dummy_value()

    return types.none(vectors, index), emit


prefetch: Any = intrinsic(_prefetch)


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_LLVM_VECTOR, None), number, ir.IntType(32)(0))
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    return builder.shuffle_vector(first, first, everywhere)


def address_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(values[0], [index], source_etype=_LLVM_VECTOR)


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda vectors, index: VECTOR if vectors == _vectors else None


@lower_builtin(operator.getitem, _Vectors, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(address_of(context, builder, signature, values), align=8, typ=_LLVM_VECTOR)


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    return lambda vectors, index, value: types.none if vectors == _vectors else None


@lower_builtin(operator.setitem, _Vectors, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = _as_vector(context, builder, signature.args[2], values[2])
    builder.store(vector, address_of(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _define(function: Any, count: int, emit: Callable[..., Any]) -> None:
    """Give `function` its meaning on vectors, among which a number stands for all lanes."""

    def result(*kinds: Any) -> Any:
        return VECTOR if VECTOR in kinds or function is spread else None

    typers: dict[int, Any] = {
        1: lambda a: result(a),
        2: lambda a, b: result(a, b),
        3: lambda a, b, c: result(a, b, c),
    }
    type_callable(function)(lambda _: typers[count])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_vector(context, builder, *argument) for argument in arguments))

    for kinds in product((_Vector, types.Number), repeat=count):
        if _Vector in kinds or function is spread:
            lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _library(name: str) -> Callable[..., Any]:
    def call(builder: Any, a: Any) -> Any:
        kind = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, [a])

    return call


def spread(number: Any) -> Any:
    """The same number in every lane."""


def larger(first: Any, second: Any) -> Any:
    """Lane by lane. A second that is not a number is passed over."""


def smaller(first: Any, second: Any) -> Any:
    """Likewise."""


def sqrt(vector: Any) -> Any:
    """Lane by lane."""


def if_positive(test: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane."""


_ZERO = ir.Constant(_LLVM_VECTOR, None)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operator, 2, _arithmetic(_instruction))
for _function, _name in {abs: "fabs", sqrt: "sqrt"}.items():
    _define(_function, 1, _library(_name))
_define(operator.neg, 1, lambda builder, a: builder.fneg(a))
_define(spread, 1, lambda _, a: a)
_define(if_positive, 3, lambda b, t, x, y: b.select(b.fcmp_ordered(">", t, _ZERO), x, y))
_define(larger, 2, lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x))
_define(smaller, 2, lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x))
