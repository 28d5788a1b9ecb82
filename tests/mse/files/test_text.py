import pytest

from mse import InputError, StudyWarning
from mse.files.text import read_text, read_toml


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_toml_survives_any_editor(tmp_path, encoding, ending):
    (tmp_path / "s.toml").write_bytes(f'title = "Añón"{ending}seed =\u00a01{ending}'.encode(encoding))
    assert read_toml(tmp_path / "s.toml") == {"title": "Añón", "seed": 1}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("title = \u201cCod\u201d", "line 2.*curly quotes"),
        ('file = "C:\\Users\\catch.csv"', "line 2.*with /"),
        ("steepness = 0,7", "line 2.*decimal point"),
        ("steepness = .7", "zero before"),
        ("title = Cod", "double quotes"),
        ("on = True", "lower case"),
        ("seed = 2", "each key.*once"),
        ("years = [1990,", "complete"),
        ("deep = " + "[" * 5000, "nest too deeply"),
        ("long = " + "9" * 5000, "not valid TOML"),
    ],
)
def test_toml_slips_get_their_cure(tmp_path, line, message):
    (tmp_path / "s.toml").write_text(f"seed = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "s.toml")


def test_a_named_encoding(tmp_path):
    (tmp_path / "t").write_bytes("マグロ".encode("shift_jis"))
    assert read_text(tmp_path / "t", "shift_jis") == "マグロ"
    for encoding, message in (("utf-8", "--encoding"), ("klingon", "not a known"), ("hex", "not a known")):
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / "t", encoding)


def test_a_doubtful_guess_is_warned_of(tmp_path):
    (tmp_path / "t").write_bytes("fleet\n\u0442\u0440\u0430\u043b".encode("cp1251"))
    with pytest.warns(StudyWarning, match="line 2.*garbled.*--encoding"):
        read_text(tmp_path / "t")


def test_what_is_not_a_text_file(tmp_path):
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1")
    for name, message in (("old.xls", "old Excel"), (".", "folder"), ("no", "no such"), ("a\tb", "with /")):
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
