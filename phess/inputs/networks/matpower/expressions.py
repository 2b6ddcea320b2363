"""The arithmetic that case files use: numbers, variables, single cells and scaled columns."""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from phess.inputs.networks.matpower.tables import Matrix


class UnreadableError(Exception):
    """Text that is outside this arithmetic. The message gives the cause."""


@dataclass(frozen=True)
class Columns:
    """`table(:, [a b])`, and any multiple of it."""

    table: str
    indices: Sequence[int]  # from 0
    rows: Sequence[Sequence[float]]


@dataclass(frozen=True)
class Unknown:
    """A variable that could not be worked out, which matters only if it is used."""

    cause: str


Value = float | str | Matrix | Columns
Variables = Mapping[str, Value | Unknown]

NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(\s*)({_NUMBER}|{NAME}|'[^']*'|\"[^\"]*\"|\.[*/^]|[=~!<>]=|&&|\|\||\S)")
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0}
_CONSTANTS |= {name: float(name) for name in ("Inf", "inf", "NaN", "nan")}
_FUNCTIONS: dict[str, Callable[[float], float]] = {"abs": math.fabs} | {
    name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan")
}
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "==": operator.eq,
    "~=": operator.ne,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def evaluate(text: str, variables: Variables) -> Value:
    try:
        parser = _Parser(text, variables)
        value = parser.either()
        parser.expect("")
    except (ArithmeticError, ValueError):
        raise UnreadableError("the arithmetic has no real, finite result") from None
    except RecursionError:
        raise UnreadableError("the expression is nested too deeply") from None
    return value


def as_number(value: Value) -> float:
    if isinstance(value, Matrix) and len(value.rows) == 1 and len(value.rows[0]) == 1:
        return value.rows[0][0]
    if not isinstance(value, float):
        raise UnreadableError("a single number is needed here")
    return value


class _Parser:
    """Recursive descent with MATLAB's precedence, working out values as it goes."""

    def __init__(self, text: str, variables: Variables) -> None:
        pairs = [*_TOKEN.findall(text.strip()), ("", ""), ("", "")]
        self.spaced = [bool(space) for space, _ in pairs]
        self.tokens: list[str] = [token for _, token in pairs]
        self.at = 0
        self.variables = variables

    def take(self, *wanted: str) -> str | None:
        token = self.tokens[self.at]
        if token not in wanted:
            return None
        self.at += 1
        return token

    def expect(self, wanted: str) -> None:
        if self.take(wanted) is None:
            raise self.unexpected()

    def unexpected(self) -> UnreadableError:
        token = self.tokens[self.at]
        return UnreadableError(f"{token[:40]!r} is not understood" if token else "it ends early")

    def either(self) -> Value:
        value = self.both()
        while self.take("||", "|"):
            value = float(bool(as_number(self.both())) | bool(as_number(value)))
        return value

    def both(self) -> Value:
        value = self.comparison()
        while self.take("&&", "&"):
            value = float(bool(as_number(self.comparison())) & bool(as_number(value)))
        return value

    def comparison(self) -> Value:
        value = self.sum()
        while symbol := self.take(*_COMPARISONS):
            value = float(_COMPARISONS[symbol](as_number(value), as_number(self.sum())))
        return value

    def sum(self, in_row: bool = False) -> Value:
        value = self.product()
        # Between square brackets "1 -2" is two numbers, and "1 - 2" is one.
        while not (in_row and self.spaced[self.at] and not self.spaced[self.at + 1]) and (
            symbol := self.take("+", "-")
        ):
            value = _combine(symbol, value, self.product())
        return value

    def product(self) -> Value:
        value = self.signed(self.power)
        while symbol := self.take("*", "/", ".*", "./"):
            value = _combine(symbol[-1], value, self.signed(self.power))
        return value

    def signed(self, operand: Callable[[], Value]) -> Value:
        if sign := self.take("+", "-"):
            return _combine("*", self.signed(operand), float(f"{sign}1"))
        if self.take("~", "!"):
            return float(not as_number(self.signed(operand)))
        return operand()

    def power(self) -> Value:
        value = self.atom()
        while self.take("^", ".^"):
            value = _combine("^", value, self.signed(self.atom))
        return value

    def atom(self) -> Value:
        if self.take("("):
            value = self.either()
            self.expect(")")
            return value
        if self.take("["):
            return self.row()
        token = self.tokens[self.at]
        if re.fullmatch(NAME, token):
            self.at += 1
            return self.named(token)
        if re.fullmatch(_NUMBER, token):
            self.at += 1
            return float(token.lower().replace("d", "e"))
        if len(token) > 1 and token[0] in "'\"":
            self.at += 1
            return token[1:-1]
        raise self.unexpected()

    def row(self) -> Matrix:
        numbers: list[float] = []
        while not self.take("]"):
            if numbers and not self.spaced[self.at] and self.tokens[self.at - 1] != ",":
                raise self.unexpected()  # "1.2.3" is not two numbers
            numbers.append(as_number(self.sum(in_row=True)))
            self.take(",")
        return Matrix([numbers] if numbers else [])

    def named(self, name: str) -> Value:
        value = self.variables.get(name, _CONSTANTS.get(name))
        if isinstance(value, Unknown):
            raise UnreadableError(f"{name} could not be worked out ({value.cause})")
        if isinstance(value, Matrix) and self.take("("):
            return self.indexed(name, value)
        if value is not None:
            return value
        if name in _FUNCTIONS and self.tokens[self.at] == "(":
            return _FUNCTIONS[name](as_number(self.atom()))
        raise UnreadableError(f"{name[:40]!r} is not a number, a variable or a known function")

    def indexed(self, name: str, matrix: Matrix) -> Value:
        row = None if self.take(":") else _index(as_number(self.sum()), len(matrix.rows))
        self.expect(",")
        columns = self.column_indices(min(map(len, matrix.rows), default=0))
        self.expect(")")
        if row is None:
            return Columns(name, columns, [[cells[c] for c in columns] for cells in matrix.rows])
        return as_number(Matrix([[matrix.rows[row][column] for column in columns]]))

    def column_indices(self, width: int) -> Sequence[int]:
        first = self.sum()
        if isinstance(first, Matrix) and len(first.rows) == 1:
            return [_index(number, width) for number in first.rows[0]]
        last = self.sum() if self.take(":") else first
        return range(_index(as_number(first), width), _index(as_number(last), width) + 1)


def _index(number: float, size: int) -> int:
    if not (number.is_integer() and 1 <= number <= size):
        raise UnreadableError(f"index {number:g} is outside the table")
    return int(number) - 1


def _combine(symbol: str, left: Value, right: Value) -> Value:
    operation = _OPERATORS[symbol]
    if symbol == "*" and isinstance(right, Columns):
        left, right = right, left
    if isinstance(left, Columns) and symbol in "*/":
        factor = as_number(right)
        return replace(left, rows=[[operation(cell, factor) for cell in row] for row in left.rows])
    return operation(as_number(left), as_number(right))
