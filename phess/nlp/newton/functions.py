"""A layout's rows and derivatives, at one point in each lane."""

from typing import Any

import numpy as np
from scipy import sparse

from phess.nlp.derivatives import Operation, functions_of, tape_of
from phess.nlp.layout import Layout
from phess.nlp.newton.lanes import inlined, kernel, spread, sqrt, view, zeros
from phess.nlp.newton.sums import Affine, Products, add_products, apply_affine, places
from phess.nlp.newton.trigonometry import cos, sin

_BLOCK = 16  # terms to an instruction: spreads its decoding, and the registers still fit the cache

_CONST, _INPUT, _OUTPUT, _ADD, _SUB, _MUL, _DIV, _NEG, _SQ, _TWICE, _INV, _SQRT, _SIN, _COS = map(
    int, Operation
)


class Functions:
    """Write `x`, call `evaluate`, and read the other arrays."""

    def __init__(self, layout: Layout) -> None:
        program = layout.sparsity.program
        n_columns, n_rows = len(layout.columns), len(layout.row_numbers)
        self._inputs = zeros(program.n_columns + program.n_terms)
        self.x, self._terms = np.split(self._inputs, [program.n_columns])  # held columns too
        self._gradients = zeros(len(layout.gradient_column))
        self._hessians = zeros(len(layout.hessian_term))
        self.rows, self.cost_slope = zeros(n_rows), zeros(n_columns)
        self.jacobian, self._term_weights = zeros(len(layout.jacobian.rows)), zeros(program.n_terms)

        self._groups, at_gradient, at_hessian = [], 0, 0
        for group in layout.terms:
            tape, n_entries = tape_of(group), len(functions_of(group).hessian_first)
            assert tape is not None
            terms = places(group.numbers), places(group.columns.ravel()), group.constants.ravel()
            widths = np.array([group.columns.shape[1], group.constants.shape[1], n_entries])
            outputs = self._terms, self._gradients[at_gradient:], self._hessians[at_hessian:]
            registers = zeros(tape.n_registers * _BLOCK)
            self._groups.append(
                (tape.steps, tape.numbers, terms, widths, registers, self.x, outputs)
            )
            at_gradient += group.columns.size
            at_hessian += len(group.numbers) * n_entries

        rows, count = layout.rows, len(layout.gradient_column)
        self._rows = Affine.of(rows.constant, sparse.hstack([rows.linear, rows.nonlinear]))
        self._jacobian = Affine.of(layout.jacobian_constant, layout.jacobian_gather)
        in_cost = np.flatnonzero(layout.gradient_cost)
        of_terms = sparse.csr_array(
            (layout.gradient_cost[in_cost], (layout.gradient_column[in_cost], in_cost)),
            (program.n_columns, count),
        )
        self._cost_slope = Affine.of(layout.cost_linear[layout.columns], of_terms[layout.columns])
        self._weights = Affine.of(layout.cost_terms, layout.term_weights)

    def evaluate(self) -> None:
        for group in self._groups:
            _run_tape(*group)
        apply_affine(self._rows, self._inputs, self.rows)
        apply_affine(self._jacobian, self._gradients, self.jacobian)
        apply_affine(self._cost_slope, self._gradients, self.cost_slope)

    def add_hessian(self, products: Products, y: np.ndarray, matrix: np.ndarray) -> None:
        """That of the Lagrangian, with the `hessian_products` of the layout."""
        apply_affine(self._weights, y, self._term_weights)
        add_products(products, self._hessians, self._term_weights, matrix)


def hessian_products(layout: Layout, entries: np.ndarray) -> Products:
    """Given the place of each entry of the layout's Hessian."""
    own, numbers = layout.hessian_parts()
    return Products.of(entries[own], numbers, layout.hessian_term[numbers])


@kernel
def _run_tape(
    steps: Any, numbers: Any, terms: Any, widths: Any, registers: Any, point: Any, outputs: Any
) -> None:
    """One compiled function serves every shape, so no study waits for a compiler."""
    (term_numbers, columns, constants), w, x = view(terms), view(registers), view(point)
    values, gradients, hessians = view(outputs)
    n_columns, n_constants, n_entries = widths[0], widths[1], widths[2]
    for first in range(0, len(terms[0]), _BLOCK):
        count = len(terms[0]) - first if first + _BLOCK > len(terms[0]) else _BLOCK
        for k in range(len(steps)):
            operation, into, entry = steps[k, 0], steps[k, 1], steps[k, 2]
            out, a, b = into * _BLOCK, steps[k, 3] * _BLOCK, steps[k, 4] * _BLOCK
            # The usual instructions have loops of their own, so that each is decoded only once.
            if operation in (_MUL, _SQ):
                for t in range(count):
                    w[out + t] = w[a + t] * w[b + t]
            elif operation in (_ADD, _TWICE, _SUB):
                sign = -1.0 if operation == _SUB else 1.0
                for t in range(count):
                    w[out + t] = w[a + t] + sign * w[b + t]
            elif operation == _OUTPUT and into:
                derivatives, stride = (gradients, n_columns) if into == 1 else (hessians, n_entries)
                for t in range(count):
                    derivatives[(first + t) * stride + entry] = w[a + t]
            elif operation == _OUTPUT:
                for t in range(count):
                    values[term_numbers[first + t]] = w[a + t]
            elif operation == _INPUT:
                at = steps[k, 4]
                for t in range(count):
                    if a == 0:
                        w[out + t] = x[columns[(first + t) * n_columns + at]]
                    else:
                        w[out + t] = constants[(first + t) * n_constants + at]
            else:
                for t in range(count):
                    w[out + t] = _other(operation, w[a + t], w[b + t], numbers[k])


@inlined
def _other(operation: int, a: Any, b: Any, number: float) -> Any:
    if operation == _NEG:
        return -a
    if operation == _CONST:
        return spread(number)
    if operation == _SIN:
        return sin(a)
    if operation == _COS:
        return cos(a)
    if operation == _DIV:
        return a / b
    return 1.0 / a if operation == _INV else sqrt(a)
