"""What a folder keeps when new results are published in it."""

from dataclasses import replace

import pytest

from phess.present.folder import Folder
from phess.results.run import Evaluation, Result
from tests.present.folders import files, write


def publish(path, file, *tables):
    folder = Folder(path)
    folder.open()
    file.write(folder.staging)
    for name in tables:
        (folder.staging / name).write_text("new")
    note = folder.publish(file)
    folder.close()
    return note


def of_another_study(file):
    return replace(file, study={**file.study, "input_hashes": {"network.case": "0"}})


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("converged", "converged", False),
        ("interrupted", "time_limit", False),
        ("iteration_limit", "converged", False),
        ("converged", "interrupted", True),
        ("converged", "iteration_limit", True),
        ("not_verified", "time_limit", True),
    ],
)
def test_a_result_gives_way_only_to_one_as_finished(tmp_path, old, new, is_kept):
    write(tmp_path, {"result": files()["result"] | {"status": old}})
    note = publish(tmp_path, replace(Result.read(tmp_path), status=new))
    assert Result.read(tmp_path).status == new
    assert (note is not None) == (tmp_path / "earlier").exists() == is_kept


def test_each_other_studys_result_is_kept_whole(tmp_path):
    write(tmp_path, files())
    (tmp_path / "buses.csv").write_text("old")
    first, report = Result.read(tmp_path), (tmp_path / "report.html").read_text()
    assert str(tmp_path / "earlier/001") in publish(tmp_path, of_another_study(first))
    assert str(tmp_path / "earlier/002") in publish(tmp_path, first)
    assert Result.read(tmp_path / "earlier/001") == first
    assert Result.read(tmp_path / "earlier/002") == of_another_study(first)
    assert (tmp_path / "earlier/001/report.html").read_text() == report
    assert (tmp_path / "earlier/001/buses.csv").read_text() == "old"


def test_an_evaluation_of_another_plan_or_study_is_kept(tmp_path):
    write(tmp_path, files())
    old = Evaluation.read(tmp_path)
    assert publish(tmp_path, old) is None
    assert "other plans" in publish(tmp_path, replace(old, storage=()))
    assert "another study" in publish(tmp_path, of_another_study(old))
    assert [path.name for path in (tmp_path / "earlier/001").iterdir()] == ["evaluation.json"]


@pytest.mark.parametrize("name", ["result.json", "storage.csv", "buses.csv"])
def test_a_file_that_phess_may_not_have_written_is_kept(tmp_path, name):
    write(tmp_path, files())
    (out := tmp_path / "out").mkdir()
    (out / name).write_text("the user's")
    assert name in publish(out, Result.read(tmp_path), "storage.csv")
    assert (out / "earlier/001" / name).read_text() == "the user's"
