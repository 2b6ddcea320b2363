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
_FEWEST_VERSION_1_OUTPUTS = 4  # the last two are optional

_ASSIGNMENT = re.compile(rf"({NAME})\s*+([({{][^=]*)?=(?!=)\s*")
_INDEX_CALL = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(idx_\w+)(?:\(\))?")
_BUS_TABLE = re.compile(r"(?:^|[;,])[ \t]*+([A-Za-z]\w*+)\.bus\s*+=(?!=)", re.MULTILINE)
_SEVERAL_RESULTS = re.compile(r"\[([^]=]*)\]\s*=(?!=)")
# A function can't change its caller's variables, but a script can, and so can these few.
_RUNS_TEXT = re.compile(r"\b(?:evalc?|evalin|assignin)\s*\(")
_CALL = re.compile(rf"(?!(?:load|run|source|clear\w*|error)\b){NAME}\s*\(.*\)", re.DOTALL)
_COMMAND = re.compile(r"clc|figure|(?:close|format|warning|hold|grid|more|disp)\b[^=]*")
_BLOCK_STARTS = ("if", "for", "parfor", "while", "switch", "try")
_BLOCK_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch")
_QUOTED = re.compile(r"'((?:[^'\n]|'')*)'")
_ROW = re.compile(r"[^;\s][^;\n]*")
_TIGHT_COMMA = re.compile(r"\d,\d")
_SPACE_BETWEEN_NUMBERS = re.compile(r"\d\s+-?\d")
_EMPTY_CELL = re.compile(r",\s*,")


def read_m_file(text: str, path: Path) -> CaseFile:
    script = _Script(path, _BUS_TABLE.findall(text))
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

    def __init__(self, path: Path, structs: list[str]) -> None:
        """`structs` are the variables that are given a bus table."""
        self.path, self.structs = path, structs
        self.variables: dict[str, Value | Unknown] = dict(_DEFINED_CONSTANTS)
        self.use_struct("mpc" if "mpc" in structs or not structs else structs[0])
        self.returned = ""  # the function's output, while the case is built under another name
        self.other_fields: dict[str, str] = {}
        self.bus_names: list[str] = []
        self.conversion_lines: list[int] = []
        self.has_header = self.has_ended = False
        # For each open block: "on" in the branch taken, "waiting" before it, "done" after it, and
        # "unsure" if only running the file could tell.
        self.blocks: list[str] = []

    def use_struct(self, name: str) -> None:
        self.struct = name
        self.fields = {f"{name}.{field}": field for field in DATA_FIELDS}  # by variable name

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
        if self.follow_block(keyword, text, statement.line):
            return
        is_unsure = "unsure" in self.blocks
        if keyword == "function" and not self.has_header:
            self.read_header(text)
        elif keyword in ("function", "return", "end", "endfunction") and not is_unsure:
            self.has_ended = True
        elif text == "define_constants":
            self.variables |= _DEFINED_CONSTANTS
        elif (call := _INDEX_CALL.fullmatch(text)) and call[2] in _INDEX_OUTPUTS:
            numbers = map(float, _INDEX_OUTPUTS[call[2]])
            self.variables |= zip(call[1].replace(",", " ").split(), numbers, strict=False)
        elif _RUNS_TEXT.search(_QUOTED.sub("", text[:1000])):
            raise UnreadableError("it may change the data")
        elif assignment := _ASSIGNMENT.match(text):
            line = statement.line + count_breaks(assignment[0])
            if is_unsure:
                self.lose_track([assignment[1]], statement.line)
            else:
                self.assign(assignment[1], assignment[2], text[assignment.end() :], line)
        elif results := _SEVERAL_RESULTS.match(text):
            self.lose_track(re.findall(NAME, results[1]), statement.line)
        elif not (
            _CALL.fullmatch(text)
            or _COMMAND.fullmatch(text)
            or (is_unsure and keyword == "error")  # a check on the caller, or on the data
            or (keyword == "clear" and self.is_blank())
        ):
            raise UnreadableError("it is not a table or a unit conversion")

    def is_blank(self) -> bool:
        return self.variables == _DEFINED_CONSTANTS

    def lose_track(self, names: list[str], line: int) -> None:
        """Of variables whose values only running the file could give."""
        for name in names:
            if name in self.fields or name.partition(".")[0] in (self.struct, self.returned):
                raise UnreadableError("it may change the data")
            self.variables[name] = Unknown(f"line {line} may change it")

    def follow_block(self, keyword: str, text: str, line: int) -> bool:
        """Track `if` and the other blocks. True for a statement that needs nothing more."""
        state = self.blocks[-1] if self.blocks else "on"
        is_skipping = state in ("waiting", "done")
        if is_skipping and keyword in _BLOCK_STARTS:
            self.blocks.append("done")
        elif keyword == "if":
            self.blocks.append(self.test(text.removeprefix("if")))
        elif keyword in _BLOCK_STARTS:
            self.blocks.append("unsure")
            if keyword.endswith("for"):
                self.lose_track(re.findall(NAME, text)[1:2], line)
        elif self.blocks and keyword in ("else", "elseif"):
            if keyword == "else" and text != "else":
                raise UnreadableError("`else` needs a line of its own")
            if state == "waiting":
                self.blocks[-1] = self.test(text.removeprefix(keyword) or "true")
            elif state == "on":
                self.blocks[-1] = "done"
        elif self.blocks and keyword in _BLOCK_ENDS:
            self.blocks.pop()
        else:
            return is_skipping or (state == "unsure" and keyword in ("case", "otherwise", "catch"))
        return True

    def test(self, condition: str) -> str:
        try:
            # As MATPOWER's loadcase calls a case.
            value = evaluate(condition, {"nargin": 0.0, "nargout": 1.0} | self.variables)
            return "on" if as_number(value) else "waiting"
        except UnreadableError:
            if "=" in re.sub(r"[=~!<>]=", "", condition) or _RUNS_TEXT.search(condition):
                raise  # a statement follows on the same line
            return "unsure"

    def read_header(self, text: str) -> None:
        self.has_header = True
        outputs = re.findall(r"\w+", text.partition("=")[0])[1:] if "=" in text else []
        if holders := [name for name in outputs if name in self.structs]:
            self.use_struct(holders[0])
        elif len(outputs) >= _FEWEST_VERSION_1_OUTPUTS:
            self.fields = dict(zip(outputs, _VERSION_1_OUTPUTS, strict=False))
            self.fields[".version"] = "version"  # under a name that no statement can have
            self.variables[".version"] = "1"
        elif outputs and self.structs:
            self.returned = outputs[0]
        elif outputs:
            self.use_struct(outputs[0])

    def hand_over(self, index: str | None, source: str) -> None:
        """`out = mpc`, after which only changes to `out` count."""
        if source.strip("{ }") != self.struct or re.sub(r"\s", "", index or "{1}") != "{1}":
            raise UnreadableError("it changes what the function returns")
        old_names = list(self.fields)
        self.use_struct(self.returned)
        for old, new in zip(old_names, self.fields, strict=True):
            if old in self.variables:
                self.variables[new] = self.variables[old]
        self.returned = ""

    def assign(self, name: str, index: str | None, source: str, line: int) -> None:
        if name == self.returned:
            self.hand_over(index, source)
        elif name == self.struct:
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
        elif name.rpartition(".")[0] in self.fields:
            raise UnreadableError("it may change the data")
        elif name == f"{self.struct}.bus_name" and not index:
            self.bus_names = [found.replace("''", "'") for found in _QUOTED.findall(source)]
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
            raise refusal(self.path, "", "an `if` or another block has no `end`", "Add it")
        if self.returned:
            cause = f"the function returns {self.returned}, but the tables are in {self.struct}"
            raise refusal(self.path, "", cause, f"Make it return {self.struct}")
        data = {field: self.variables.get(name) for name, field in self.fields.items()}
        version, base_mva = data.get("version"), data.get("baseMVA")
        converted = (
            f"Applied the conversions after the tables (line {listing(self.conversion_lines)})."
        )
        case = CaseFile(
            self.path,
            version if isinstance(version, str) else None,
            base_mva if isinstance(base_mva, float) else None,
            {field: value for field, value in data.items() if isinstance(value, Matrix)},
            self.other_fields,
            (converted,) if self.conversion_lines else (),
        )
        return case.with_bus_names(self.bus_names)
