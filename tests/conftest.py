import logging
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--bench", help="bench file of real instruments, for the hardware tests")


@pytest.fixture(autouse=True)
def _private_user_folders(tmp_path_factory, monkeypatch):
    """Keep settings and bench locks out of the real user's folders."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("SCHOTTKY_HOME", str(home))
    yield
    if (slow := home / "slow-starts.log").exists():
        print(slow.read_text("utf-8"))  # Shown if the test has failed.


@pytest.fixture(autouse=True)
def faults():
    """Fail a test in which the analysis swallowed an exception. One that plants it clears this."""
    records = []
    listener = logging.Handler()
    listener.emit = records.append
    logging.getLogger("schottky.faults").addHandler(listener)
    yield records
    logging.getLogger("schottky.faults").removeHandler(listener)
    if records:
        raise AssertionError("The analysis swallowed an exception.") from records[0].exc_info[1]


@pytest.fixture
def measured():
    """The folder of other people's I-V files, which their licences keep out of this project."""
    return _third_party("measured")


@pytest.fixture
def pt_sic():
    """Pascu, Pristavu, Oneata and others' Pt/4H-SiC series, which is kept out likewise."""
    return _third_party("real/pt-sic")


def _third_party(name):
    folder = Path(__file__).resolve().parents[2] / "shared" / name
    if not folder.is_dir():
        pytest.skip("third-party measured files are not distributed with the project")
    return folder
