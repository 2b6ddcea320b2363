"""The MATLAB text of a case: its spellings, its conversions, and what is refused."""

import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phess.core.errors import InputError
from tests.inputs.networks.reading import read_case

SPELLINGS = {
    "windows": {"\n": "\r\n"},
    "tabs": {" ": "\t"},
    "no-break spaces": {" ": "\xa0"},
    "no semicolons": {";": ""},
    "commas": {" 7 1 60 20 1 5 1 1 0 10 1 1.05 0.95": "7,1, 60,20 ,1,5,1,1,0,10,1,1.05,0.95,"},
    "two rows on a line": {"0.95;\n": "0.95;"},
    "two statements on a line": {"'2';\n": '"2", '},
    "continued row": {"60 20": "60 ... it's 1 ] here\n 20"},
    "comments": {"0.95;": "0.95; % it's ] 50% ...\n% 8 1 5 5 0 0 1 1 0 10 1 1.1 0.9;\n# 9"},
    "block comments": {"mpc.gen =": "%{\nmpc.baseMVA = 1;\n %{\n[\n %}\nx'\n%}\nmpc.gen ="},
    "not a block comment": {"mpc.gen =": "%{ a remark\nmpc.gen ="},
    "cell array": {"mpc.gen =": "mpc.bus_name = {\n'a%}';\n'O''Hare ];', \"b...\"\n}';\nmpc.gen ="},
    "number forms": {"60 20 1 5": "6.0E+1 2d1 +1. .5e1"},
    "arithmetic": {"60 20 1 5": "120/sqrt(4) 25 - 5 (3 -2) -2^2+9", "= 50": "= 2^3^2 - 14"},
    "signs": {"30 2 -4 -1": "60/2 2 -4 -1"},
    "another struct name": {"mpc": "grid"},
    "a script": {"function mpc = three": "clear; clc"},
    "bracketed output": {"function mpc = three": "function [mpc] = three()\nmpc = struct();"},
    "no version": {"mpc.version = '2';": ""},
    "table in a variable": {"mpc.bus =": "b =", "mpc.gen =": "mpc.bus = b;\nmpc.gen ="},
    "unpadded cost row": {"35 0 0;": "35 0;"},
    "one long generator row": {"200 10;": "200 10" + " 0" * 11},
}


@pytest.mark.parametrize("changes", SPELLINGS.values(), ids=SPELLINGS)
def test_spellings_give_the_same_network(case, changes):
    assert case.read(changes) == case.read()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(case, encoding):
    expected = case.read()
    case.path.write_text(case.text + "% Malmö", encoding=encoding)
    assert read_case(case.path) == expected


@pytest.mark.parametrize(
    "statements",
    [
        "end",
        "return\nmpc.bus(1, 3) = 9;",
        "function other\nmpc.bus(1, 3) = 9;",
        "fixed = 0;\nif fixed\n for k = 1:2\n mpc.gen(k, 9) = 0;\n end\nend",
        "if true, x = 1; else, mpc.baseMVA = 1; end",
        "n = size(mpc.bus, 1);\nfprintf('%d; buses', n)",
        "if nargin > 0, mpc.bus(2, 3) = 0; end",
        "if nargout == 0\n mpc = scale_load(2, mpc);\n runopf(mpc)\n clear mpc\nend",
        "if ~nargout && ~isdeployed, r = runpf(mpc); plot(r.bus(:, 8)); hold on; end",
        "if nargout < 1 || nargin >= 2, mpc.baseMVA = 1; end",
        "if isempty(dbstack(1))\n [r, ok] = runopf(mpc);\n if ~ok, error('failed'); end\nend",
        "for k = 1:3, fprintf('%g', mpc.bus(k, 3)); end",
        "try\n printpf(runpf(mpc));\ncatch err\n disp(err.message);\nend",
        "assert(size(mpc.bus, 1) == 3);",
        "mpc.A = [];\nmpc.dcline = [];\nmpc = toggle_dcline(mpc, 'on');",
    ],
)
def test_statements_that_change_nothing(case, statements):
    assert case.read(then=statements) == case.read()


@pytest.mark.parametrize(
    "statements",
    [
        "mpc.bus(:, [3, 4]) = mpc.bus(:, [3, 4]) / 1e3;",
        "mpc.bus(:, 3:4) = 0.001 * mpc.bus(:, 3:4);",
        "define_constants;\nk = 10^3; mpc.bus(:,[PD QD]) = mpc.bus(:,[PD QD])./k",
        "[~, ~, ~, ~, ~, ~, P, ...\n Q] = idx_bus;\nmpc.bus(:, [P Q]) = mpc.bus(:, [P Q]) / 1e3;",
        "if 0\nelseif 1\nmpc.bus(:, 3:4) = mpc.bus(:, 3:4) / 1e3;\nelse\nmpc.baseMVA = 1;\nend",
    ],
)
def test_kilowatts_are_converted(case, statements):
    network = case.read(then=statements)
    bus = network.buses[1]
    assert (bus.load_mw, bus.load_mvar, bus.shunt_mw) == pytest.approx((0.06, 0.02, 1))
    assert "conversions" in network.notices[0]


def test_ohms_are_converted(case):
    ohms = """Vbase = mpc.bus(1, BASE_KV) * 1e3; Sbase = mpc.baseMVA * 1e6;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);"""
    branch = case.read(then=ohms).branches[0]
    assert (branch.r_pu, branch.x_pu) == pytest.approx((0.005, 0.05))  # the base is 2 ohms


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.bus(2, 3) = 100;",
        "mpc.bus(:, 3) = 100;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) + 1;",
        "mpc.bus(:, 3) = 1 ./ mpc.bus(:, 3);",
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 0;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * undefined;",
        "mpc.bus(:, 3:4) = mpc.bus(:, 3) * 2;",
        "mpc.bus(:, 30) = mpc.bus(:, 3);",
        "mpc.bus(:, 3) *= 2;",
        "mpc.bus(mpc.bus(:, 2) == 1, 3) = 0;",
        "k = 2; k = rand(); mpc.bus(:, 3) = mpc.bus(:, 3) * k;",
        "k = 2; k(1) = 3; mpc.bus(:, 3) = mpc.bus(:, 3) * k;",
        "mpc.gen(:, 9) = mpc.branch(:, 6);",
        "mpc.branch(2, :) = [];",
        "mpc.gen = [mpc.gen; 7 0 0 0 0 1 100 1 5 0];",
        "mpc.dcline = [1 2 3]';",
        "mpc.baseMVA = 10;",
        "mpc = scale_load(2, mpc);",
        "mpc(1).baseMVA = 10;",
        "mpc.('baseMVA') = 10;",
        "[mpc.bus, mpc.gen] = scale_load(2, mpc.bus, mpc.gen);",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "if 1, mpc.bus(2, 3) = 0; end",
        "if nargin == 0, mpc.bus(2, 3) = 0; end",
        "if exist('winter', 'file'), mpc.bus(:, 3) = mpc.bus(:, 3) * 2; end",
        "if exist('winter', 'file'), x = 1; else, mpc.baseMVA = 1; end",
        "if exist('winter', 'file') mpc.baseMVA = 1; end",
        "if exist('winter', 'file'), return; end",
        "k = 1; if rand() > 0.5, k = 2; end, mpc.bus(:, 3) = mpc.bus(:, 3) * k;",
        "k = 1; for k = 1:3, end, mpc.bus(:, 3) = mpc.bus(:, 3) * k;",
        "k = 1; [k, n] = size(mpc.bus); mpc.bus(:, 3) = mpc.bus(:, 3) * k;",
        "try, mpc = scale_load(2, mpc); catch, end",
        "load('changes.mat')",
        "run('changes.m')",
        "error('not finished')",
        "disp(evalc('mpc.baseMVA = 1'))",
        "x = evalc('mpc.baseMVA = 1');",
        "apply_outages",
        "clear mpc",
        "mpc.dcline = [1 2",
        "name = 'open",
    ],
)
def test_other_statements_are_refused_by_line(case, statement):
    assert "line 20" in case.refusal(then=statement)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("60", "12 values where others have 13"),
        ("60,5 20", "decimal commas"),
        ("60,,20", "missing"),
        ("#N/A 20", "2 values"),
        ("6O 20", "'O' is not understood"),
        ("6.0.1", "'.1' is not understood"),
        ("−60 20", "'−' is not understood"),
    ],
)
def test_bad_cells_name_their_line_and_row(case, cells, cause):
    message = case.refusal({"60 20": cells, "mpc.bus = [": "%{\n%}\nmpc.bus = ...\n[ %{ a\n%"})
    assert "line 10 (bus row 2)" in message
    assert cause in message


def test_version_1_keeps_results_where_version_2_has_angle_limits(case):
    header = "function [baseMVA, bus, gen, branch, areas, gencost] = three"
    changes = {"function mpc = three": header, "mpc.version = '2';": "", "mpc.": ""}
    network = case.read(changes | {"-30 30": "55 9 -54 -8", "-360 360": "4 1 -4 -1"})
    assert "version 1" in network.notices[0]
    assert replace(network, notices=()) == case.read({"-30 30": "0 0"})


@pytest.mark.parametrize(
    ("outputs", "ending"),
    [
        ("[mpc, extra]", "extra = [1 2; 3 4];"),
        ("[notes, mpc]", "notes.source = 'survey';"),
        ("[mpc, a, b, c]", "a = 1; b = 2; c = 3;"),
        ("out", "out = mpc;\nmpc.baseMVA = 1;"),
        ("varargout", "varargout{1} = mpc;\nif nargout > 1, varargout{2} = 5; end"),
    ],
)
def test_the_case_is_what_the_function_returns(case, outputs, ending):
    assert case.read({"function mpc": f"function {outputs}"}, ending) == case.read()


def test_a_case_that_is_not_returned_is_refused(case):
    header = {"function mpc": "function out"}
    assert "returns out, but the tables are in mpc" in case.refusal(header)
    assert "line 20" in case.refusal(header, "out = scale_load(2, mpc);")
    assert "line 21" in case.refusal(header, "out = mpc;\nout.baseMVA = 1;")


def test_an_argument_takes_its_default(case):
    scaled = "if nargin < 1, k = 2; end\nmpc.bus(:, PD) = k * mpc.bus(:, PD);"
    assert case.read({"= three": "= three(k)"}, scaled).buses[1].load_mw == 120


def test_bus_limit(case):
    def with_buses(count):
        rows = "".join(f"{100 + n} 4 0 0 0 0 1 1 0 10 1 1.1 0.9\n" for n in range(count - 3))
        return {"mpc.bus = [\n": "mpc.bus = [\n" + rows}

    assert len(case.read(with_buses(20_000)).buses) == 3
    assert "more than 20,000 buses" in case.refusal(with_buses(20_001))


def test_reading_imports_no_heavy_library(case):
    case.read()
    code = (
        "import sys, pathlib; from tests.inputs.networks.reading import read_case;"
        "read_case(pathlib.Path(sys.argv[1]));"
        "print([name for name in ('scipy', 'pandas') if name in sys.modules])"
    )
    output = subprocess.check_output([sys.executable, "-c", code, case.path], text=True)
    assert output.strip() == "[]"


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["r", ".17e", ".17G"]))
def test_any_load_is_read_exactly(case, load_mw, form):
    written = repr(load_mw) if form == "r" else format(load_mw, form)
    for reactive in ("20", "40/2"):  # arithmetic sends the whole row through the parser
        assert case.read({"60 20": f"{written} {reactive}"}).buses[1].load_mw == load_mw


FRAGMENTS = [
    *"[](){};,:'\"%=\n -*/^.01",
    *("...", "%{\n", "NaN", "Inf", "1e308", "1e-320", "if ", "else\n", "end\n", "function "),
    *("mpc", "mpc.bus", "mpc.gen(:, 9)", "sqrt(", "(" * 2000),
]


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 4), st.sampled_from(FRAGMENTS) | st.text(max_size=2)
        ),
        max_size=3,
    )
)
def test_any_damage_gives_a_sound_network_or_a_refusal(case, edits):
    text = case.text + "k = 2;\nif k\nmpc.bus(:, [PD QD]) = mpc.bus(:, 3:4) / mpc.bus(1, 10);\nend"
    for share, length, fragment in edits:
        at = int(share * len(text))
        text = text[:at] + fragment + text[at + length :]
    with suppress(InputError):
        network = case.read_text(text)
        numbers = {bus.number for bus in network.buses}
        assert any(bus.is_reference for bus in network.buses)
        assert all({line.from_bus, line.to_bus} <= numbers for line in network.branches)
        assert all(g.bus in numbers and g.p_min_mw <= g.p_max_mw for g in network.generators)
        assert "=nan" not in repr(network)
