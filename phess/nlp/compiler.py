"""Translate a Pyomo model into a `Program`."""

import math
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import native_numeric_types
from scipy.sparse import csr_array

from phess.core.arrays import Indices
from phess.nlp.program import Expressions, Program, Shape, TermGroup

# Coefficients by key: a column k is k, the constant is -1, and a term k is -2 - k.
Form = dict[int, float]
_Term = tuple[int, int, list[int], list[float]]  # its number, repeats, columns and constants
_CONSTANT = -1
_OPERATIONS = (
    (nodes.SumExpression, "sum"),
    (nodes.ProductExpression, "product"),
    (nodes.DivisionExpression, "division"),
    (nodes.NegationExpression, "negation"),
    (nodes.PowExpression, "power"),
    (nodes.UnaryFunctionExpression, "function"),
)


@dataclass(frozen=True)
class Repetition:
    """Constraints and outputs that each stand for `count`: in the k-th, every column is k on.

    They share no named expression with the others.
    """

    count: int = 1
    constraints: Collection[Any] = ()  # components
    outputs: Collection[str] = ()


class Compiler:
    """Compiles the model's active constraints, and any further expressions in `outputs`.

    Mutable parameters in `parameters` stay symbolic; all others are read once, here.
    """

    def __init__(
        self,
        model: Any,
        outputs: Mapping[str, Iterable[Any]],
        parameters: Sequence[Any] = (),
        repetition: Repetition | None = None,
    ) -> None:
        repetition = repetition or Repetition()
        self.variables = list(model.component_data_objects(pyo.Var, active=True))
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        everything = [*parameters, *self.variables]
        self._column = {id(item): k for k, item in enumerate(everything)}
        self._repeats = {id(component): repetition.count for component in repetition.constraints}
        counts = [self._repeats.get(id(c.parent_component()), 1) for c in self.constraints]
        self._row = dict(
            zip(map(id, self.constraints), accumulate(counts, initial=0), strict=False)
        )
        self._scaling = [1.0] * len(everything)
        for suffix in model.component_objects(pyo.Suffix):
            if suffix.local_name == "scaling_factor":
                for item, factor in suffix.items():
                    if id(item) in self._column:
                        self._scaling[self._column[id(item)]] = factor
        self._kinds: dict[type, str] = {}
        self._named: dict[int, Form] = {}
        self._groups: dict[Shape, list[_Term]] = defaultdict(list)
        self._n_terms, self._count = 0, 1

        rows, limits = _Forms(), array("d")
        for constraint, count in zip(self.constraints, counts, strict=True):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            rows.append(self._repeated(body, count))
            limits.extend((-math.inf if low is None else low, math.inf if high is None else high))
        repeats = {name: repetition.count if name in repetition.outputs else 1 for name in outputs}
        output_forms = {
            name: _Forms(self._repeated(item, repeats[name]) for item in items)
            for name, items in outputs.items()
        }
        lower, upper = (_Forms({k: 1.0} for k in range(len(parameters))) for _ in range(2))
        for k, variable in enumerate(self.variables, len(parameters)):
            low, high = (
                (variable.value,) * 2 if variable.fixed else (variable.lower, variable.upper)
            )
            lower.append(self._bound(-math.inf if low is None else low, self._scaling[k]))
            upper.append(self._bound(math.inf if high is None else high, self._scaling[k]))
        scaling, widths = np.array(self._scaling), (len(everything), self._n_terms)
        self.outputs = {
            name: _repeat(forms.stacked(*widths), repeats[name])
            for name, forms in output_forms.items()
        }
        self.program = Program(
            terms=tuple(_term_group(*item) for item in self._groups.items()),
            rows=_repeat(rows.stacked(*widths), counts),
            row_lower=np.array(limits[::2]).repeat(counts),
            row_upper=np.array(limits[1::2]).repeat(counts),
            lower=lower.stacked(*widths),
            upper=upper.stacked(*widths),
            start=np.array([item.value or 0.0 for item in everything]) * scaling,
            scaling=scaling,
        )

    def columns(self, component: Any) -> Indices:
        return np.array([self._column[id(item)] for item in component.values()], dtype=np.intp)

    def place(self, item: Any) -> int:
        """Of one variable, or of one constraint that is not repeated."""
        return (self._column if item.is_variable_type() else self._row)[id(item)]

    def rows(self, component: Any) -> Indices:
        first = np.array([self._row[id(item)] for item in component.values()], dtype=np.intp)
        return (first[:, None] + np.arange(self._repeats.get(id(component), 1))).ravel()

    def _repeated(self, node: Any, count: int) -> Form:
        """Leaves room after each of its terms for their repeats."""
        self._count = count
        return self._form(node)

    def _bound(self, limit: Any, scale: float) -> Form:
        if type(limit) in native_numeric_types:  # as nearly all are
            return {_CONSTANT: scale * limit}
        return self._form(limit, scale)

    def _kind(self, node: Any) -> str:
        kind = self._kinds.get(type(node))
        if kind is None:
            if type(node) in native_numeric_types:
                kind = "number"
            elif node.is_named_expression_type():
                kind = "named"
            elif not node.is_expression_type():
                kind = "leaf"
            else:
                kind = next((name for cls, name in _OPERATIONS if isinstance(node, cls)), "")
                if not kind:
                    raise NotImplementedError(f"Cannot compile {type(node).__name__}: {node}")
            self._kinds[type(node)] = kind
        return kind

    def _form(self, node: Any, weight: float = 1.0) -> Form:
        form: Form = defaultdict(float)
        self._add(node, weight, form)
        return form

    def _add(self, node: Any, weight: float, form: Form) -> None:
        # Most nodes are a number times a variable, so these come first and take no further call.
        if type(node) is nodes.MonomialTermExpression:
            factor, variable = node.args
            if type(factor) in native_numeric_types:
                node, weight = variable, weight * factor
        kind = self._kinds.get(type(node)) or self._kind(node)
        if kind == "number":
            form[_CONSTANT] += weight * node
        elif kind == "leaf":
            column = self._column.get(id(node))
            if column is not None:
                form[column] += weight / self._scaling[column]
            elif node.is_fixed():
                form[_CONSTANT] += weight * pyo.value(node)
            else:
                raise ValueError(f"{node} is not a variable of the model being solved")
        elif kind == "sum":
            for argument in node.args:
                self._add(argument, weight, form)
        elif kind == "named":
            if id(node) not in self._named:
                self._named[id(node)] = self._form(node.expr)
            for key, value in self._named[id(node)].items():
                form[key] += weight * value
        elif kind == "negation":
            self._add(node.args[0], -weight, form)
        elif kind == "product" and self._is_constant(node.args[0]):
            self._add(node.args[1], weight * pyo.value(node.args[0]), form)
        elif kind == "product" and self._is_constant(node.args[1]):
            self._add(node.args[0], weight * pyo.value(node.args[1]), form)
        elif kind == "division" and self._is_constant(node.args[1]):
            self._add(node.args[0], weight / pyo.value(node.args[1]), form)
        elif self._is_constant(node):
            form[_CONSTANT] += weight * pyo.value(node)
        elif weight:
            slots: dict[int, int] = {}
            constants: list[float] = []
            shape = self._shape(node, slots, constants)
            self._groups[shape].append((self._n_terms, self._count, list(slots), constants))
            form[-2 - self._n_terms] += weight
            self._n_terms += self._count

    def _is_constant(self, node: Any) -> bool:
        kind = self._kind(node)
        if kind == "number":
            return True
        if kind == "leaf":
            return id(node) not in self._column and bool(node.is_fixed())
        return all(map(self._is_constant, node.args))

    def _shape(self, node: Any, slots: dict[int, int], constants: list[float]) -> Shape:
        kind = self._kind(node)
        if kind == "named":
            return self._shape(node.expr, slots, constants)
        if kind in ("number", "leaf"):
            column = self._column.get(id(node))
            if column is None:
                constants.append(node if kind == "number" else pyo.value(node))
                return ("constant", len(constants) - 1)
            leaf = ("column", slots.setdefault(column, len(slots)))
            if self._scaling[column] == 1:
                return leaf
            return ("division", leaf, self._shape(self._scaling[column], slots, constants))
        if kind == "power":
            base, exponent = node.args
            if not self._is_constant(exponent):
                return self._shape(pyo.exp(exponent * pyo.log(base)), slots, constants)
            return ("power", self._shape(base, slots, constants), pyo.value(exponent))
        name = node.getname() if kind == "function" else kind
        return (name, *[self._shape(argument, slots, constants) for argument in node.args])


class _Forms:
    """Kept as flat arrays, which take a tenth of the memory of their dictionaries."""

    def __init__(self, forms: Iterable[Form] = ()) -> None:
        self._lengths, self._keys, self._values = array("i"), array("i"), array("d")
        for form in forms:
            self.append(form)

    def append(self, form: Form) -> None:
        self._lengths.append(len(form))
        self._keys.extend(form)
        self._values.extend(form.values())

    def stacked(self, n_columns: int, n_terms: int) -> Expressions:
        height, keys, values = len(self._lengths), np.array(self._keys), np.array(self._values)
        rows = np.arange(height, dtype=np.int32).repeat(self._lengths)
        constant = np.zeros(height)
        constant[rows[keys == _CONSTANT]] = values[keys == _CONSTANT]

        def matrix(columns: Any, width: int) -> csr_array:
            kept = (columns >= 0) & (values != 0)
            return csr_array((values[kept], (rows[kept], columns[kept])), (height, width))

        return Expressions(constant, matrix(keys, n_columns), matrix(-2 - keys, n_terms))


def _copies(counts: Indices) -> tuple[Indices, Indices]:
    """For each copy, which item it is of, and how far on it is."""
    source = np.repeat(np.arange(len(counts)), counts)
    return source, np.arange(len(source)) - (np.cumsum(counts) - counts)[source]


def _repeat(first: Expressions, counts: Sequence[int] | int) -> Expressions:
    source, offset = _copies(np.broadcast_to(np.array(counts, np.intp), first.constant.shape))
    copies = first[source]
    for matrix in (copies.linear, copies.nonlinear):
        matrix.indices += np.repeat(offset, np.diff(matrix.indptr)).astype(matrix.indices.dtype)
    return copies


def _term_group(shape: Shape, terms: list[_Term]) -> TermGroup:
    numbers, counts, columns, constants = map(np.array, zip(*terms, strict=True))
    source, offset = _copies(counts)
    return TermGroup(
        shape,
        numbers[source] + offset,
        columns[source] + offset[:, None],
        constants.astype(np.float64)[source],
    )
