"""Values and derivatives of nonlinear terms. CasADi differentiates each shape once."""

import functools
import math
import operator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from scipy.sparse import csr_array

from phess.core.arrays import Floats, Indices
from phess.nlp.program import Expressions, Program, Shape, TermGroup

LIBRARY_FOLDER = Path(casadi.__file__).parent
_OPERATORS: dict[str, Any] = {
    "product": operator.mul,
    "division": operator.truediv,
    "negation": operator.neg,
    "abs": casadi.fabs,
}


@dataclass(frozen=True, eq=False)
class ShapeFunctions:
    value: Any
    derivatives: Any  # the gradient, and the Hessian's entries at the two slots below
    hessian_first: Indices
    hessian_second: Indices


class Operation(IntEnum):
    """CasADi's own names."""

    CONST, INPUT, OUTPUT, ADD, SUB, MUL, DIV, NEG, SQ, TWICE, INV, SQRT, SIN, COS = range(14)


@dataclass(frozen=True, eq=False)
class Tape:
    """A shape's value, gradient and Hessian entries, as instructions on numbered registers.

    A step is (operation, register, 0, first operand, second operand). INPUT's operands are which
    input and which of its entries. OUTPUT has which output and which entry in the register's place.
    """

    steps: Indices
    numbers: Floats  # each CONST's
    n_registers: int


@functools.cache
def differentiate(shape: Shape, n_columns: int, n_constants: int) -> ShapeFunctions:
    x, constants = casadi.SX.sym("x", n_columns), casadi.SX.sym("c", n_constants)
    value = _symbolic(shape, x, constants)
    hessian, gradient = casadi.hessian(value, x)
    triangle = casadi.tril(hessian)
    first, second = triangle.sparsity().get_triplet()
    outputs = [casadi.densify(gradient), triangle]
    return ShapeFunctions(
        casadi.Function("value", [x, constants], [casadi.densify(value)], {"cse": True}),
        casadi.Function("derivatives", [x, constants], outputs, {"cse": True}),
        np.array(first, dtype=np.intp),
        np.array(second, dtype=np.intp),
    )


@functools.cache
def _record_tape(shape: Shape, n_columns: int, n_constants: int) -> Tape | None:
    """None where the shape takes an operation that a tape lacks."""
    functions = differentiate(shape, n_columns, n_constants)
    inputs = casadi.SX.sym("x", n_columns), casadi.SX.sym("c", n_constants)
    outputs = [functions.value(*inputs), *functions.derivatives(*inputs)]
    function = casadi.Function("all", inputs, outputs, {"cse": True})
    known = {getattr(casadi, f"OP_{operation.name}"): operation for operation in Operation}
    steps, numbers = [], []
    for k in range(function.n_instructions()):
        if (operation := known.get(function.instruction_id(k))) is None:
            return None
        written, read = function.instruction_output(k), function.instruction_input(k)
        steps.append((operation, *[*written, 0][:2], *[*read, *read, 0, 0][:2]))
        numbers.append(function.instruction_constant(k) if operation is Operation.CONST else 0.0)
    return Tape(np.array(steps, np.intp), np.array(numbers), function.sz_w())


def tape_of(group: TermGroup) -> Tape | None:
    return _record_tape(group.shape, group.columns.shape[1], group.constants.shape[1])


def functions_of(group: TermGroup) -> ShapeFunctions:
    return differentiate(group.shape, group.columns.shape[1], group.constants.shape[1])


def evaluate(function: Any, x: Floats, constants: Floats, *outputs: Floats) -> None:
    """Call `function` on each row of `x` and `constants`, writing into `outputs` in place."""
    buffer, call = _mapped(function, len(x))
    for k, array in enumerate((x, constants)):
        if array.size:
            buffer.set_arg(k, memoryview(array))  # type: ignore[arg-type]
    for k, array in enumerate(outputs):
        if array.size:
            buffer.set_res(k, memoryview(array))  # type: ignore[arg-type]
    call()


def term_values(groups: tuple[TermGroup, ...], n_terms: int, x: Floats) -> Floats:
    """Terms that are in none of the groups read as zero."""
    values = np.zeros(n_terms)
    for group in groups:
        part = np.empty(len(group.numbers))
        evaluate(functions_of(group).value, x[group.columns], group.constants, part)
        values[group.numbers] = part
    return values


def value_at(program: Program, expressions: Expressions, x: Floats) -> Floats:
    used = np.zeros(program.n_terms, bool)
    used[expressions.nonlinear.indices] = True
    groups = tuple(group for group in program.terms if used[group.numbers].any())
    return expressions.value(x, term_values(groups, program.n_terms, x))


def jacobian_at(program: Program, expressions: Expressions, x: Floats) -> csr_array:
    used, jacobian = np.zeros(program.n_terms, bool), expressions.linear
    used[expressions.nonlinear.indices] = True
    for group in program.terms:
        if (own := used[group.numbers]).any():
            functions, columns = functions_of(group), group.columns[own]
            slopes = np.empty(columns.shape)
            unused = np.empty(len(columns) * len(functions.hessian_first))
            evaluate(functions.derivatives, x[columns], group.constants[own], slopes, unused)
            places = group.numbers[own].repeat(columns.shape[1]), columns.ravel()
            of_terms = csr_array((slopes.ravel(), places), (program.n_terms, program.n_columns))
            jacobian = jacobian + expressions.nonlinear @ of_terms
    return jacobian


def row_excess(program: Program, x: Floats) -> Floats:
    """How far each row is above its upper limit, or, if negative, below its lower one."""
    value = value_at(program, program.rows, x)
    return value - np.clip(value, program.row_lower, program.row_upper)


@functools.lru_cache(maxsize=64)
def _mapped(function: Any, count: int) -> tuple[Any, Any]:
    # A call to a function this small is mostly overhead, so each call does several terms.
    batch = math.gcd(count, 24)
    buffer, call = _batched(function, batch).map(count // batch).buffer()
    return buffer, call


@functools.cache
def _batched(function: Any, count: int) -> Any:
    return function.map(count).expand()


def _symbolic(shape: Shape, x: Any, constants: Any) -> Any:
    name, *arguments = shape
    if name == "column":
        return x[arguments[0]]
    if name == "constant":
        return constants[arguments[0]]
    if name == "power":
        return _symbolic(arguments[0], x, constants) ** arguments[1]
    values = [_symbolic(argument, x, constants) for argument in arguments]
    if name == "sum":
        return functools.reduce(operator.add, values)
    return (_OPERATORS.get(name) or getattr(casadi, name))(*values)
