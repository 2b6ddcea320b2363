"""The cache of compiled kernels, tried with a small kernel in a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import phess

PART = """
from phess.nlp.newton.lanes import inlined

@inlined
def part(x):
    return x + {}
"""
KERNEL = """
from phess.nlp.newton.lanes import kernel
from phess.nlp.newton.probe_part import part

@kernel
def probe(x):
    return 2 * part(x)
"""
CALL = """
from phess.nlp.newton.kernel_cache import UNCACHED
from phess.nlp.newton.probe import probe
{before}
print(probe(10), "loaded" if probe.stats.cache_hits else "compiled", *UNCACHED)
"""


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(
        Path(phess.__file__).parent, tmp_path / "phess", ignore=shutil.ignore_patterns("*.kernel")
    )
    (tmp_path / "phess/nlp/newton/probe_part.py").write_text(PART.format(1))
    (tmp_path / "phess/nlp/newton/probe.py").write_text(KERNEL)
    return tmp_path


def call(copy, before="", **variables):
    done = subprocess.run(
        [sys.executable, "-c", CALL.format(before=before)],
        cwd=copy,
        env=os.environ | {"NUMBA_CACHE_DIR": str(copy / "cache"), **variables},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def files(copy):
    return [path for path in (copy / "cache").rglob("*") if path.is_file()]


def test_a_change_to_any_source_is_compiled_and_replaces_the_old_code(copy):
    assert [call(copy), call(copy)] == ["22 compiled", "22 loaded"]
    (copy / "phess/nlp/newton/probe_part.py").write_text(PART.format(100))
    assert call(copy) == "220 compiled"
    with (copy / "phess/nlp/derivatives.py").open("a") as file:
        file.write("# changed\n")
    assert call(copy) == "220 compiled"
    assert len(files(copy)) == 1


def test_each_processor_keeps_its_own_code(copy):
    assert [call(copy), call(copy, NUMBA_CPU_NAME="generic")] == ["22 compiled"] * 2
    assert [call(copy), call(copy, NUMBA_CPU_NAME="generic")] == ["22 loaded"] * 2


def test_a_damaged_file_is_a_miss_and_is_mended(copy):
    call(copy)
    (path,) = files(copy)
    whole = path.read_bytes()
    for damaged in (b"", whole[:200] + bytes(200) + whole[400:]):
        path.write_bytes(damaged)
        assert call(copy) == "22 compiled"
    assert call(copy) == "22 loaded"


def test_a_file_that_can_be_neither_read_nor_replaced_is_a_miss(copy):
    call(copy)
    (path,) = files(copy)
    path.unlink()
    path.mkdir()
    assert call(copy) == "22 compiled probe"
    assert not files(copy)


def test_a_disk_that_fills_up_costs_only_time(copy):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert call(copy, full, PYTHONDONTWRITEBYTECODE="1") == "22 compiled probe"
    assert not files(copy)
