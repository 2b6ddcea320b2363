"""Read a .m case: its tables and the unit conversions after them. Nothing is executed."""

import re
from pathlib import Path

from phess.core.errors import InputError
from phess.core.wording import listing
from phess.inputs.networks.matpower.expressions import (
    NAME,
    Columns,
    Unknown,
    UnreadableError,
    Value,
    as_number,
    evaluate,
)
from phess.inputs.networks.matpower.statements import Statement, count_breaks, split_statements
from phess.inputs.networks.matpower.tables import (
    COLUMNS,
    DATA_FIELDS,
    MAX_BUSES,
    TOO_MANY_BUSES,
    CaseFile,
    Matrix,
    refusal,
)

# What MATPOWER's idx_ functions return. `[A, B] = idx_bus` binds by position, not by name.
_INDEX_OUTPUTS = {
    "idx_bus": [1, 2, 3, 4, *range(1, 18)],
    "idx_gen": [*range(1, 11), *range(22, 26), *range(11, 22)],
    "idx_brch": [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    "idx_cost": [1, 2, *range(1, 6)],
}
_DEFINED_CONSTANTS = {"COST": 5.0} | {
    name: index + 1.0
    for table in ("bus", "gen", "branch", "gencost")
    for name, index in COLUMNS[table].items()
}
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")

_ASSIGNMENT = re.compile(rf"({NAME})\s*+([({{][^=]*)?=(?!=)\s*")
_INDEX_CALL = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(idx_\w+)(?:\(\))?")
_HARMLESS = re.compile(r"clc|close all|format\b[\w ]*|(?:disp|fprintf|warning)\s*\(.*", re.DOTALL)
_RUNS_TEXT = re.compile(r"(?:evalc?|evalin|assignin)\s*\(")
_ROW = re.compile(r"[^;\s][^;\n]*")
_TIGHT_COMMA = re.compile(r"\d,\d")
_SPACE_BETWEEN_NUMBERS = re.compile(r"\d\s+-?\d")
_EMPTY_CELL = re.compile(r",\s*,")


def read_m_file(text: str, path: Path) -> CaseFile:
    script = _Script(path)
    for statement in split_statements(text, path):
        try:
            script.read(statement)
        except UnreadableError as error:
            raise script.refusal(statement, str(error)) from None
        if script.has_ended:
            break
    return script.case_file()


class _Script:
    """The variables of a case file, statement by statement."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.struct = "mpc"
        self.fields = {f"mpc.{field}": field for field in DATA_FIELDS}  # by variable name
        self.variables: dict[str, Value | Unknown] = dict(_DEFINED_CONSTANTS)
        self.other_fields: dict[str, str] = {}
        self.conversion_lines: list[int] = []
        self.has_header = self.has_ended = False
        # For each open `if`: "on" in the branch taken, "waiting" before it, "done" after it.
        self.blocks: list[str] = []

    def refusal(self, statement: Statement, cause: str) -> InputError:
        shown = " ".join(statement.text[:200].split())
        return refusal(
            self.path,
            f"line {statement.line}",
            f"can't apply {shown[:70] + '…' * (len(shown) > 70)!r}: {cause}",
            "A case is read, not run: it may hold tables, and statements that multiply or divide "
            "whole columns.\nPut the change in the tables, or write the case out with MATPOWER's "
            "savecase",
        )

    def read(self, statement: Statement) -> None:
        text = statement.text
        keyword = re.split(r"\W", text[:20], maxsplit=1)[0]
        if self.follow_block(keyword, text):
            return
        if keyword == "function" and not self.has_header:
            self.read_header(text)
        elif keyword in ("function", "return", "end", "endfunction"):
            self.has_ended = True
        elif text == "define_constants":
            self.variables |= _DEFINED_CONSTANTS
        elif (call := _INDEX_CALL.fullmatch(text)) and call[2] in _INDEX_OUTPUTS:
            numbers = map(float, _INDEX_OUTPUTS[call[2]])
            self.variables |= zip(call[1].replace(",", " ").split(), numbers, strict=False)
        elif assignment := _ASSIGNMENT.match(text):
            line = statement.line + count_breaks(assignment[0])
            self.assign(assignment[1], assignment[2], text[assignment.end() :], line)
        elif not (_HARMLESS.fullmatch(text) or (keyword == "clear" and self.is_blank())):
            raise UnreadableError("it is not a table or a unit conversion")

    def is_blank(self) -> bool:
        return self.variables == _DEFINED_CONSTANTS

    def follow_block(self, keyword: str, text: str) -> bool:
        """Track `if` on a known number. True for a statement that needs nothing more."""
        is_skipping = bool(self.blocks) and self.blocks[-1] != "on"
        if is_skipping and keyword in ("if", "for", "parfor", "while", "switch", "try"):
            self.blocks.append("done")
        elif keyword == "if":
            self.blocks.append(self.test(text.removeprefix("if")))
        elif self.blocks and keyword in ("else", "elseif"):
            if keyword == "else" and text != "else":
                raise UnreadableError("`else` needs a line of its own")
            condition = text.removeprefix(keyword) or "true"
            self.blocks[-1] = self.test(condition) if self.blocks[-1] == "waiting" else "done"
        elif self.blocks and keyword in ("end", "endif", "endfor", "endwhile", "endswitch"):
            self.blocks.pop()
        else:
            return is_skipping
        return True

    def test(self, condition: str) -> str:
        return "on" if as_number(evaluate(condition, self.variables)) else "waiting"

    def read_header(self, text: str) -> None:
        self.has_header = True
        outputs = re.findall(r"\w+", text.partition("=")[0])[1:] if "=" in text else []
        if len(outputs) == 1:
            self.struct = outputs[0]
            self.fields = {f"{self.struct}.{field}": field for field in DATA_FIELDS}
        elif outputs:
            self.fields = dict(zip(outputs, _VERSION_1_OUTPUTS, strict=False))
            self.fields[".version"] = "version"  # under a name that no statement can have
            self.variables[".version"] = "1"

    def assign(self, name: str, index: str | None, source: str, line: int) -> None:
        if name == self.struct:
            # DC lines are always on, and an empty struct holds nothing yet.
            call = re.sub(r"\s", "", source[:100]).replace('"', "'")
            is_start = call in ("struct", "struct()", "[]") and self.is_blank()
            if index or not (is_start or call == f"toggle_dcline({name},'on')"):
                raise UnreadableError("it replaces the whole case")
        elif name in self.fields and index:
            self.convert(name, index, source)
            self.conversion_lines.append(line)
        elif name in self.fields:
            self.set_field(name, self.value(name, source, line))
        elif name.rpartition(".")[0] in self.fields or _RUNS_TEXT.match(source):
            raise UnreadableError("it may change the data")
        elif name.startswith(f"{self.struct}."):
            if not re.fullmatch(r"\[\s*\]|\{\s*\}", source):
                self.other_fields.setdefault(name.split(".")[1], f"line {line}")
            self.set_variable(name, index, source, line)
        else:
            self.set_variable(name, index, source, line)

    def set_variable(self, name: str, index: str | None, source: str, line: int) -> None:
        try:
            if index or source.startswith("{"):
                raise UnreadableError("it is not a plain number or table")
            self.variables[name] = self.value(name, source, line)
        except UnreadableError as error:
            self.variables[name] = Unknown(f"line {line}: {error}")

    def set_field(self, name: str, value: Value) -> None:
        field = self.fields[name]
        if field == "baseMVA":
            value = as_number(value)
        elif field == "version":
            value = value if isinstance(value, str) else f"{as_number(value):g}"
        elif not isinstance(value, Matrix):
            raise UnreadableError("a table between [ and ] is needed here")
        if self.variables.get(name, value) not in (value, Matrix([], [])):
            raise UnreadableError(f"it replaces the {name} given earlier")
        self.variables[name] = value

    def convert(self, name: str, index: str, source: str) -> None:
        matrix = self.variables.get(name)
        if not isinstance(matrix, Matrix) or not re.match(r"\(\s*:\s*,", index):
            raise UnreadableError("it changes the data, and is not a unit conversion")
        target, scaled = evaluate(name + index, self.variables), evaluate(source, self.variables)
        if not (
            isinstance(target, Columns)
            and isinstance(scaled, Columns)
            and (scaled.table, len(scaled.indices)) == (name, len(target.indices))
        ):
            raise UnreadableError("it changes the data, and is not a unit conversion")
        rows = [list(row) for row in matrix.rows]
        for row, cells in zip(rows, scaled.rows, strict=False):
            for column, cell in zip(target.indices, cells, strict=True):
                row[column] = cell
        self.variables[name] = Matrix(rows, matrix.lines)

    def value(self, name: str, source: str, line: int) -> Value:
        if not source.startswith("["):
            return evaluate(source, self.variables)
        if not source.endswith("]"):
            raise UnreadableError("something follows the table's closing bracket")
        rows: list[list[float]] = []
        lines: list[int] = []
        position = 0
        is_bus_table = self.fields.get(name, name) == "bus"
        for row in _ROW.finditer(source, 1, len(source) - 1):
            line += count_breaks(source, position, row.start())
            position = row.start()
            if is_bus_table and len(rows) == MAX_BUSES:
                raise refusal(self.path, f"line {line}", *TOO_MANY_BUSES)
            try:
                rows.append(self.numbers(row[0]))
            except UnreadableError as error:
                if name not in self.fields:
                    raise UnreadableError(f"in row {len(rows) + 1}, {error}") from None
                place = f"line {line} ({self.fields[name]} row {len(rows) + 1})"
                remedy = "Write numbers with a decimal point, between spaces or between commas"
                raise refusal(self.path, place, str(error), remedy) from None
            lines.append(line)
        return Matrix(rows, lines)

    def numbers(self, row: str) -> list[float]:
        if "," in row:
            if _EMPTY_CELL.search(row):
                raise UnreadableError("a value is missing between two commas")
            if _TIGHT_COMMA.search(row) and _SPACE_BETWEEN_NUMBERS.search(row):
                raise UnreadableError("the row seems to have decimal commas")
        try:
            return [float(cell) for cell in row.replace(",", " ").split()]
        except ValueError:
            matrix = evaluate(f"[{row}]", self.variables)
        if not isinstance(matrix, Matrix) or not matrix.rows:
            raise UnreadableError("the row is not a list of numbers")
        return list(matrix.rows[0])

    def case_file(self) -> CaseFile:
        if self.blocks and not self.has_ended:
            raise refusal(self.path, "", "an `if` has no `end`", "Add it")
        data = {field: self.variables.get(name) for name, field in self.fields.items()}
        version, base_mva = data.get("version"), data.get("baseMVA")
        converted = (
            f"Applied the conversions after the tables (line {listing(self.conversion_lines)})."
        )
        return CaseFile(
            self.path,
            version if isinstance(version, str) else None,
            base_mva if isinstance(base_mva, float) else None,
            {field: value for field, value in data.items() if isinstance(value, Matrix)},
            self.other_fields,
            (converted,) if self.conversion_lines else (),
        )
