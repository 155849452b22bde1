import shutil
import zipfile

import pytest

import schottky
from schottky.readers.cells import limits
from tests.schottky.known_files import write_csv, write_run


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


@pytest.fixture
def text(tmp_path):
    return write_csv(tmp_path / "plain.csv", 300).read_text()


def test_a_zip_gives_what_its_folder_does(tmp_path):
    for kelvin in (200, 250, 300):
        write_csv(tmp_path / "series" / f"{kelvin}K.csv", kelvin)
    archive = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "series")
    assert schottky.analyze(archive, explain=False) == schottky.analyze(
        tmp_path / "series", explain=False
    )


def test_a_zipped_run_keeps_its_sample(tmp_path):
    archive = shutil.make_archive(tmp_path / "packed", "zip", write_run(tmp_path / "run"))
    assert [curve.area_cm2 for curve in schottky.read_curves(archive)] == [0.01] * 3


def test_one_bad_file_is_named_by_its_place_in_the_zip(tmp_path, text):
    members = {"a/300K.csv": text, "b/300K.csv": text, "b/notes.txt": "hello", "__MACOSX/a/x": "1"}
    results = schottky.analyze(zipped(tmp_path / "two.zip", members))
    assert [curve["source"] for curve in results["curves"]] == ["a/300K.csv", "b/300K.csv"]
    (unread,) = results["unread"]
    assert unread["source"] == "b/notes.txt"
    assert str(tmp_path / "two.zip") in unread["message"]


def test_no_name_in_a_zip_leads_outside(tmp_path, text):
    members = {f"../../{tmp_path.name}/out.csv": text, f"{tmp_path}/absolute.csv": text}
    assert len(schottky.read_curves(zipped(tmp_path / "odd.zip", members))) == 2
    assert {path.name for path in tmp_path.iterdir()} == {"odd.zip", "plain.csv"}


@pytest.mark.parametrize(("limit", "most"), [("MAX_ARCHIVE_FILES", 1), ("MAX_FILE_BYTES", 4000)])
def test_the_limits_are_stated(tmp_path, text, monkeypatch, limit, most):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(schottky.InputError, match="Unpack it, and give the folder"):
        schottky.read_curves(zipped(tmp_path / "big.zip", {"a.csv": text, "b.csv": text}))


def test_a_zip_that_was_cut_short(tmp_path, text):
    path = zipped(tmp_path / "cut.zip", {"a.csv": text})
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(schottky.InputError, match="cannot be unpacked"):
        schottky.read_curves(path)
