import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.core.text import MAX_FILE_BYTES, decode, read_bytes, read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = "name,größe\nété – 5 €,1\n"
    (tmp_path / "a").write_bytes(text.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("cp1251", "зимний рабочий день, летний выходной день"), ("cp932", "冬の平日,夏の休日です")],
)
def test_other_scripts(encoding, words):
    text = f"scenario,hour\n{words},1\n"
    assert decode(text.encode(encoding), "a")[0] == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        ("abc".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_refusals(tmp_path, content, cause):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.csv: .*{cause}"):
        read_text(tmp_path / "a.csv")


def test_missing_folder_and_too_large(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_bytes(tmp_path / "a")
    with pytest.raises(InputError, match="is a folder"):
        read_bytes(tmp_path)
    with (tmp_path / "a").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 500 MB"):
        read_bytes(tmp_path / "a")


@given(st.binary(min_size=1))
def test_any_bytes_give_text_or_a_refusal(data):
    try:
        text, _ = decode(data, "a")
    except InputError as error:
        assert str(error).startswith("a: ")
    else:
        assert text.strip() and "\0" not in text
