import time
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.inputs.load import PAPER_STUDY
from phess.inputs.study_file import read_study_file
from phess.inputs.study_limits import past_a_limit

PAPER = PAPER_STUDY.read_text(encoding="utf-8")
LONG_KEY = ".".join("a" * 40_000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param(f"\n{LONG_KEY} = 1", "line 2: a key has more than 10 parts", id="key"),
        pytest.param(f"[{LONG_KEY}]", "more than 10 parts", id="section"),
        pytest.param('"a" . ' * 40_000 + "'b' = 1", "more than 10 parts", id="quoted key"),
        pytest.param(f'x = """\n"\n"""\ny = {{{LONG_KEY} = 1}}', "line 4: a key", id="inline"),
        pytest.param("x = " + "[{a = " * 9_000, "nested more than 10 deep", id="brackets"),
        pytest.param("x = 0x" + "f" * 9_000, "more than 100 digits", id="digits"),
        pytest.param("# notes\n" * 200_000, "limit of 1 MB", id="size"),
        pytest.param("x = " + '"' * 900_001, "line 1", id="quotation marks"),
        pytest.param("x" * 900_000 + " = 1", "unknown section", id="long name"),
    ],
)
def test_a_file_past_a_limit_is_refused_quickly_and_briefly(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    started = time.process_time()
    with pytest.raises(InputError, match=f"study.toml: .*{message}") as caught:
        read_study_file(tmp_path / "study.toml", "study.toml")
    assert time.process_time() - started < 2
    assert len(str(caught.value)) < 600


def test_a_huge_file_is_not_read(tmp_path):
    with (tmp_path / "study.toml").open("wb") as file:
        file.truncate(400_000_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_study_file(tmp_path / "study.toml", "study.toml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("plant.1.mw=1e300", r"plant\.1\.mw: 1e\+300 is not allowed; the limit on any number"),
        ("plant.1.mw=2e7", "limit on a rating is 10,000,000 MW"),
        ("operation.lost_load_cost_per_mwh='1e13'", "limit on any number"),
        ("storage.charge_efficiency=1e-300", "at least 1e-15"),
        ("storage.charge_efficiency=0", "greater than 0"),
        (f"scenarios.seed={10**60}", "limit on a whole number"),
        pytest.param(f"storage.buses={{{LONG_KEY}=1}}", "more than 10 parts", id="key"),
    ],
)
def test_values_past_a_limit(override, message):
    with pytest.raises(InputError, match=message):
        read_study_file(PAPER_STUDY, "study.toml", [override])


def test_values_at_the_limits_are_taken():
    overrides = ["plant.1.mw=1e7", "storage.max_power_mw=1e12", f"scenarios.seed={2**128 - 1}"]
    assert read_study_file(PAPER_STUDY, "study.toml", overrides).settings.plant[0].mw == 1e7


@given(st.lists(st.sampled_from(["a." * 12, "[" * 12, "{", "9" * 101, "#", " ", '\\"', "\\\\"])))
def test_strings_and_comments_count_for_nothing(pieces):
    text = "".join(pieces)
    lines = f"# {text}\na = \"{text}\"\nb = '{text}'\nc = '''\n{text}'''\nd = \"\"\"{text}\"\"\"\n"
    assert past_a_limit(PAPER + lines) is None
    assert past_a_limit(f"{lines}e = {'[' * 11}")[0] == 7
