"""Sums of products over neighbouring vectors, as many at once as a register holds.

A processor with AVX-512 holds two. On any other, a run is just one vector.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model

from phess.nlp.newton.job import LANES
from phess.nlp.newton.lanes import VECTOR, address_of

RUN = 2 if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2] else 1
_LLVM_RUN = ir.VectorType(ir.DoubleType(), RUN * LANES)


class _Run(types.Type):
    pass


_run = _Run("run")


@register_model(_Run)
class _RunModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_RUN)


def _nothing(_: Any) -> Any:
    return _run(), lambda *_: ir.Constant(_LLVM_RUN, None)


def _run_at(_: Any, vectors: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = address_of(context, builder, signature, values)
        return builder.load(builder.bitcast(first, _LLVM_RUN.as_pointer()), align=8, typ=_LLVM_RUN)

    return _run(vectors, index), emit


def _plus_product(_: Any, total: Any, first: Any, second: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        product = builder.fmul(*values[1:], flags=["contract"])
        return builder.fadd(values[0], product, flags=["contract"])

    return _run(total, first, second), emit


def _folded(_: Any, run: Any) -> Any:
    """The sum of its vectors."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        numbers = (list(range(k * LANES, (k + 1) * LANES)) for k in range(RUN))
        places = (ir.Constant(ir.VectorType(ir.IntType(32), LANES), own) for own in numbers)
        parts = [builder.shuffle_vector(values[0], values[0], own) for own in places]
        return builder.fadd(*parts) if RUN > 1 else parts[0]

    return VECTOR(run), emit


nothing: Any = intrinsic(_nothing)
run_at: Any = intrinsic(_run_at)
plus_product: Any = intrinsic(_plus_product)
folded: Any = intrinsic(_folded)
