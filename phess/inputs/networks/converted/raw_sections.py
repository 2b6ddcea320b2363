"""Split a PSS/E RAW file into its sections, and spell out what the format leaves unsaid.

powerio finds a section by the comment before it, takes a file cut short for a whole one, and puts
0 for a generator's limits where they are left out. It also shifts the values of a line that starts
with a comma, and of a short branch record. Each would lose data in silence.
"""

import re
from dataclasses import dataclass
from math import isfinite, nan
from pathlib import Path

from phess.core.errors import InputError
from phess.inputs.networks.matpower.tables import refusal

NO_LIMIT = 9999.0  # PSS/E's default for a generator's limits, in MW or MVAr
_REVISIONS = ("32", "33", "34", "35")
# In the file's order: powerio's name for each section, and how comments may start it.
_SECTIONS = {
    "SYSTEM-WIDE": "SYSTEM.WIDE",
    "BUS": "BUS",
    "LOAD": "LOAD",
    "FIXED SHUNT": "FIXED",
    "GENERATOR": "GEN",
    "BRANCH": "BRANCH|NON.TRANS",
    "SYSTEM SWITCHING DEVICE": "SYSTEM SW",
    "TRANSFORMER": "TRANSFORMER(?! IMP)",
    "AREA": "AREA",
    "TWO-TERMINAL DC": "(TWO|2).TERM",
    "VSC DC LINE": "VSC|VOLTAGE SOURCE",
    "IMPEDANCE CORRECTION": "(TRANSFORMER )?IMPEDANCE",
    "MULTI-TERMINAL DC": "MULTI.TERM",
    "MULTI-SECTION LINE": "MULTI.SEC",
    "ZONE": "ZONE",
    "INTER-AREA TRANSFER": "INTER",
    "OWNER": "OWNER",
    "FACTS DEVICE": "FACTS",
    "SWITCHED SHUNT": "SWITCHED",
    "GNE DEVICE": "GNE",
    "INDUCTION MACHINE": "INDUCTION",
    "SUBSTATION": "SUBSTATION",
}
_SINCE_34 = ("SYSTEM-WIDE", "SYSTEM SWITCHING DEVICE")
_AFTER_THE_NETWORK = ("GNE DEVICE", "INDUCTION MACHINE", "SUBSTATION")
_OPEN_WINDING = {"4": 0, "2": 1, "3": 2}  # by a transformer's STAT, its twelfth value
_FIELD = re.compile(r"""\s*('(?:[^']|'')*'|"[^"]*"|[^\s,/]*)\s*(,?)""")
_BLANK = "''"  # powerio takes this for a value left out, even at the start of a line
_SAVE_AGAIN = "Save it from PSS/E as a RAW file of revision 32 to 35"


@dataclass(frozen=True)
class Record:
    section: str
    line: int
    fields: list[str]

    @property
    def place(self) -> str:
        return f"line {self.line} ({self.section.lower()} data)"

    def number(self, at: int, path: Path, default: float = 0.0) -> float:
        text = "".join(self.fields[at : at + 1])
        try:
            value = float(text or default)
        except ValueError:
            value = nan
        if not isfinite(value):
            cause = f"value {at + 1}, {text[:40]!r}, is not a number"
            raise refusal(path, self.place, cause, "Correct it, or save the case again from PSS/E")
        return value


@dataclass(frozen=True)
class RawFile:
    revision: int
    text: str  # for powerio
    records: list[Record]  # one for each line of data
    is_marked_as_changes: bool

    def section(self, name: str) -> list[Record]:
        return [record for record in self.records if record.section == name]


def split_sections(text: str, path: Path) -> RawFile:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.lstrip()[:1] != "@"]
    first = next((k for k, (_, line) in enumerate(lines) if line.strip()), 0)
    number, header = lines[first] if lines else (1, "")
    revision = _revision(_fields(header), path, number)
    order = [name for name in _SECTIONS if revision >= 34 or name not in _SINCE_34]
    change_code, *rest = _fields(header)
    section, records = order[0], list[Record]()
    written = [",".join(["0", *rest]), "title", "title"]
    body = lines[first + len(written) :]
    owed = blanks = 0  # the lines that a transformer still lacks, and the empty ones just passed
    for k, (number, line) in enumerate(body):
        if not (fields := _fields(line)):
            blanks += 1
            continue
        is_closing = fields[0] == "0" and not any(fields[1:])
        starts_anew = is_closing or fields[0].upper() == "Q" or "'" in "".join(fields)
        if owed and starts_anew and blanks >= owed:  # windings with every value left out
            written += [_BLANK] * owed
            owed = 0
        blanks = 0
        if fields[0].upper() == "Q" or (is_closing and section == "SUBSTATION"):
            break
        if section == "SUBSTATION":  # which has sections of its own
            written[-1] += ", BEGIN SUBSTATION DATA"
            written += [later for _, later in body[k:]]
            break
        if is_closing:
            ended, section = section, _next_section(section, line, order)
            # powerio stumbles on substation data that begin and hold nothing.
            begin = f", BEGIN {section} DATA" * (section != "SUBSTATION")
            written.append(f"0 / END OF {ended} DATA{begin}")
            continue
        if section == "SYSTEM-WIDE" and fields[0].isdigit():
            section = "BUS"
        if section == "TRANSFORMER":
            has_third_bus = "".join(fields[2:3]).strip("0.")
            owed = owed - 1 if owed else 4 if has_third_bus else 3
        records.append(Record(section, number, fields))
        written.append(",".join(_spelt_out(section, fields, revision)))
    else:
        if section not in _AFTER_THE_NETWORK:
            raise refusal(
                path,
                f"line {len(text.rstrip().splitlines())}",
                f"the file ends in its {section.lower()} data, so it seems to be cut short",
                "Copy or save it again. If nothing is missing, add a last line that holds only Q",
            )
    if change_code == "1":
        if not any(r.section == "BUS" and r.fields[3:4] == ["3"] for r in records):
            raise only_changes(path, "swing bus")
        if not any(r.section in ("BRANCH", "TRANSFORMER") for r in records):
            raise only_changes(path, "branch")
    text, after_buses = "\n".join([*written, "Q"]), "0 / END OF BUS DATA"
    unsaved = "".join(f"{line}\n" for line in _unsaved_buses(records))
    text = text.replace(after_buses, unsaved + after_buses, 1)
    return RawFile(revision, text, records, change_code == "1")


def only_changes(path: Path, missing: str) -> InputError:
    cause = f"the file holds changes to another case (IC is 1), and has no {missing} of its own"
    return refusal(path, "", cause, f"Apply them to that case. {_SAVE_AGAIN}")


def _unsaved_buses(records: list[Record]) -> list[str]:
    """PSS/E may leave out an isolated bus, though a three-winding transformer still names it."""
    buses = {record.fields[0] for record in records if record.section == "BUS"}
    lines = [record.fields for record in records if record.section == "TRANSFORMER"]
    unsaved = {}
    for at, fields in enumerate(lines):
        k = _OPEN_WINDING.get("".join(fields[11:12]))
        if k is not None and re.fullmatch(r"[1-9]\d*", fields[k]) and fields[k] not in buses:
            kv = "".join(field for winding in lines[at + 2 + k :][:1] for field in winding[1:2])
            unsaved[fields[k]] = f"{fields[k]},'',{kv or 0},4"
    return list(unsaved.values())


def _fields(line: str) -> list[str]:
    """Commas or blanks part the fields, and a slash starts a comment."""
    fields = []
    for field, comma in _FIELD.findall(line):
        if not field and not comma:
            break
        fields.append(field)
    return fields


def _revision(header: list[str], path: Path, line: int) -> int:
    change_code, base_mva, revision = [*header, "", "", ""][:3]
    if change_code not in ("", "0", "1") or not re.fullmatch(r"[\d.eE+]+", base_mva):
        cause = "a PSS/E RAW file starts with a line such as `0, 100.0, 33`, and this doesn't"
        raise refusal(path, f"line {line}", cause, _SAVE_AGAIN)
    if revision.partition(".")[0] not in _REVISIONS:
        raise refusal(
            path,
            f"line {line}",
            f"this PSS/E RAW file is of revision {revision[:10]}"
            if revision
            else "this PSS/E RAW file states no revision as its third value, as old ones don't",
            f"{_SAVE_AGAIN}, or convert an older one with MATPOWER's psse2mpc",
        )
    return int(revision[:2])


def _next_section(section: str, closing_line: str, order: list[str]) -> str:
    """The one that the comment names, since some programs leave sections out; else the next."""
    named = re.search(r"(?:BEGIN|START OF)\s+(.*)", closing_line.upper())
    matches = (name for name, start in _SECTIONS.items() if named and re.match(start, named[1]))
    later = list(_SECTIONS)[list(_SECTIONS).index(section) + 1 :]
    return next(matches, None) or next(name for name in later if name in order)


def _spelt_out(section: str, fields: list[str], revision: int) -> list[str]:
    fields = [fields[0] or _BLANK, *fields[1:]]
    if section == "BRANCH":  # a minus sign marks the metered end
        fields[:2] = [bus.removeprefix("-") for bus in fields[:2]]
        # powerio knows the layout with a name and twelve ratings only by its length.
        if revision >= 34 and "".join(fields[6:7])[:1] in ("", "'", '"'):
            fields += [""] * (24 - len(fields))
            fields[23] = fields[23] or "1"  # the status
    elif section == "GENERATOR":
        p_max = 17 if revision >= 35 else 16
        fields += [""] * (p_max + 2 - len(fields))
        for column, sign in ((4, 1), (5, -1), (p_max, 1), (p_max + 1, -1)):
            fields[column] = fields[column] or str(sign * NO_LIMIT)
    return fields
