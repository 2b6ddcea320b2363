"""`phess init`, from the wheel that a user would install."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from phess.inputs.load import load_study
from phess.inputs.networks.matpower import locate_case
from phess.results.identity import differences, study_record
from tests.studies import phess

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A wheel of pure Python is installed by unpacking it. Returns the variables that select it."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={folder}"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder)
    variables = {"PYTHONPATH": str(folder)}
    where = phess(python=("-Pc", "import phess; print(phess.__file__)"), env=variables).stdout
    assert where.strip() == str(folder / "phess/__init__.py")
    return variables


def test_the_wheel_has_every_file_of_the_package(installed):
    def files(root):
        paths = (path.relative_to(root) for path in (root / "phess").rglob("*") if path.is_file())
        return {str(path) for path in paths if "__pycache__" not in path.parts}

    assert files(Path(installed["PYTHONPATH"])) == files(ROOT) > {"phess/py.typed"}


@pytest.mark.parametrize(
    ("example", "scenarios"),
    [
        *(("paper", 10), ("feeder", 6), ("weather", 10), ("rts-gmlc", 12)),
        *(("meter", 8), ("resource-plan", 9)),
    ],
)
def test_each_example_is_a_commented_study_with_its_data(installed, tmp_path, example, scenarios):
    done = phess("init", "my study", "--example", example, env=installed, cwd=tmp_path)
    assert "phess run 'my study/study.toml'" in done.stdout
    path = tmp_path / "my study/study.toml"
    study = load_study(path)
    assert path.read_text().startswith("# ") and len(study.scenarios) == scenarios
    assert locate_case(study.settings.network.case, path.parent).parent == path.parent
    if example == "paper":
        assert not list(differences(study_record(load_study()), study))
        assert study.notices == load_study().notices
