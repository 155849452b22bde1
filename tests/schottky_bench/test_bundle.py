"""A bundle for another system, from an index that the test makes itself."""

import zipfile

import pytest

from schottky_bench import bundle

NEEDS = {
    "top": ['paint; platform_system == "Windows"', 'docs; extra == "docs"'],
    "paint": ["brush", 'older; python_version < "3.12"'],
    **dict.fromkeys(["brush", "older", "docs"], ()),
}


@pytest.fixture
def index(tmp_path, monkeypatch):
    (index := tmp_path / "index").mkdir()
    for name, needs in NEEDS.items():
        with zipfile.ZipFile(index / f"{name}-1-py3-none-any.whl", "w") as wheel:
            lines = ["Metadata-Version: 2.1", f"Name: {name}", "Version: 1"]
            lines += [f"Requires-Dist: {one}" for one in needs]
            wheel.writestr(f"{name}-1.dist-info/METADATA", "\n".join(lines))
            wheel.writestr(f"{name}-1.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", index.as_uri())


@pytest.mark.usefixtures("index")
def test_what_only_windows_needs_is_fetched_too(tmp_path):
    bundle.download(tmp_path / "wheels", ["top"], "win_amd64", "3.11")
    names = {path.name.partition("-")[0] for path in (tmp_path / "wheels").iterdir()}
    assert names == {"top", "paint", "brush", "older"}


@pytest.mark.usefixtures("index")
def test_a_failed_download_leaves_no_half_bundle(tmp_path):
    with pytest.raises(SystemExit, match="could not be fetched"):
        bundle.main([str(tmp_path / "copy")])
    assert not (tmp_path / "copy").exists()


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(SystemExit):
        bundle.main([str(tmp_path)])
    assert (tmp_path / "thesis.tex").exists()
