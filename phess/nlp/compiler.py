"""Translate a Pyomo model into a `Program`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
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
_CONSTANT = -1
_OPERATIONS = (
    (nodes.SumExpression, "sum"),
    (nodes.ProductExpression, "product"),
    (nodes.DivisionExpression, "division"),
    (nodes.NegationExpression, "negation"),
    (nodes.PowExpression, "power"),
    (nodes.UnaryFunctionExpression, "function"),
)


class Compiler:
    """Compiles the model's active constraints, and any further expressions in `outputs`.

    Mutable parameters in `parameters` stay symbolic; all others are read once, here.
    """

    def __init__(
        self,
        model: Any,
        outputs: Mapping[str, Iterable[Any]],
        parameters: Sequence[Any] = (),
    ) -> None:
        self.variables = list(model.component_data_objects(pyo.Var, active=True))
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        everything = [*parameters, *self.variables]
        self._column = {id(item): k for k, item in enumerate(everything)}
        self._row = {id(constraint): k for k, constraint in enumerate(self.constraints)}
        self._scaling = [1.0] * len(everything)
        for suffix in model.component_objects(pyo.Suffix):
            if suffix.local_name == "scaling_factor":
                for item, factor in suffix.items():
                    if id(item) in self._column:
                        self._scaling[self._column[id(item)]] = factor
        self._kinds: dict[type, str] = {}
        self._named: dict[int, Form] = {}
        self._groups: dict[Shape, list[tuple[int, list[int], list[float]]]] = defaultdict(list)
        self._n_terms = 0

        ranges = [c.to_bounded_expression(evaluate_bounds=True) for c in self.constraints]
        rows = [self._form(body) for _, body, _ in ranges]
        output_forms = {name: list(map(self._form, items)) for name, items in outputs.items()}
        held = [{k: 1.0} for k in range(len(parameters))]
        lower = held + [self._bound(v, v.lower, -math.inf) for v in self.variables]
        upper = held + [self._bound(v, v.upper, math.inf) for v in self.variables]
        scaling = np.array(self._scaling)
        self.outputs = {name: self._stack(forms) for name, forms in output_forms.items()}
        self.program = Program(
            terms=tuple(_term_group(*item) for item in self._groups.items()),
            rows=self._stack(rows),
            row_lower=np.array([-math.inf if r[0] is None else r[0] for r in ranges], float),
            row_upper=np.array([math.inf if r[2] is None else r[2] for r in ranges], float),
            lower=self._stack(lower),
            upper=self._stack(upper),
            start=np.array([item.value or 0.0 for item in everything]) * scaling,
            scaling=scaling,
        )

    def columns(self, component: Any) -> Indices:
        return np.array([self._column[id(item)] for item in component.values()], dtype=np.intp)

    def rows(self, component: Any) -> Indices:
        return np.array([self._row[id(item)] for item in component.values()], dtype=np.intp)

    def _bound(self, variable: Any, limit: Any, default: float) -> Form:
        limit = variable.value if variable.fixed else default if limit is None else limit
        return self._form(limit, self._scaling[self._column[id(variable)]])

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
        kind = self._kind(node)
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
            self._groups[shape].append((self._n_terms, list(slots), constants))
            form[-2 - self._n_terms] += weight
            self._n_terms += 1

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

    def _stack(self, forms: Sequence[Form]) -> Expressions:
        rows = np.repeat(np.arange(len(forms)), [len(form) for form in forms]).astype(np.int32)
        keys = np.array([key for form in forms for key in form], dtype=np.int32)
        values = np.array([value for form in forms for value in form.values()], dtype=float)
        constant = np.zeros(len(forms))
        constant[rows[keys == _CONSTANT]] = values[keys == _CONSTANT]

        def matrix(columns: Any, width: int) -> csr_array:
            kept = (columns >= 0) & (values != 0)
            return csr_array((values[kept], (rows[kept], columns[kept])), (len(forms), width))

        return Expressions(
            constant, matrix(keys, len(self._scaling)), matrix(-2 - keys, self._n_terms)
        )


def _term_group(shape: Shape, terms: list[tuple[int, list[int], list[float]]]) -> TermGroup:
    numbers, columns, constants = zip(*terms, strict=True)
    return TermGroup(
        shape, np.array(numbers), np.array(columns), np.array(constants, dtype=np.float64)
    )
