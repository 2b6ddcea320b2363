import pytest

from phess.core.errors import InputError
from phess.inputs.networks.matpower import locate, locate_case


@pytest.mark.parametrize("written", ["grids/north.m", "grids/north", "grids\\north.m"])
def test_a_path_is_relative_to_the_study(tmp_path, written):
    file = tmp_path / "grids/north.m"
    file.parent.mkdir()
    file.touch()
    assert locate_case(written, tmp_path) == file
    assert locate_case(str(file), tmp_path / "elsewhere") == file


@pytest.mark.parametrize(
    "name",
    ["rts24_lumped", *(f"pglib_opf_case5_pjm{variant}" for variant in ("", "__api", "__sad"))],
)
def test_names(tmp_path, name):
    path = locate_case(name, tmp_path)
    assert (path.stem, path.is_file()) == (name, True)


@pytest.mark.parametrize(
    ("written", "suggested"),
    [
        ("rts24_lumpd", "rts24_lumped"),
        ("rts24_lumped.m", "rts24_lumped"),
        ("case5_pjm", "pglib_opf_case5_pjm"),
        ("nort.m", "north.m"),
    ],
)
def test_near_names_are_suggested(tmp_path, written, suggested):
    (tmp_path / "north.m").touch()
    with pytest.raises(InputError, match=f"Did you mean '{suggested}'"):
        locate_case(written, tmp_path)


@pytest.mark.parametrize("written", ["", ".", "x" * 5000, "a\0b", "~nobody_at_all/grid.m"])
def test_what_is_no_file_is_refused(tmp_path, written):
    with pytest.raises(InputError, match="case '"):
        locate_case(written, tmp_path)


def test_missing_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(locate, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="`pglib` extra"):
        locate_case("pglib_opf_case5_pjm", tmp_path)
