import os

import pytest
from typer.testing import CliRunner

from app import display
from app.cli import cli
from app.launch import new_run_folder
from procedures import load_bench, load_recipe, plan_run, save_settings
from procedures.safety.awake import stay_awake
from tests.procedures.nights import read_json, short_recipe


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(cli, arguments, catch_exceptions=False)


def test_init_writes_a_pair_that_fits_together_and_never_overwrites(invoke, tmp_path):
    assert invoke("init").exit_code == 0
    assert plan_run(load_recipe("recipe.toml"), load_bench("bench.toml")).mode == "controller"
    (tmp_path / "recipe.toml").write_text("mine", encoding="utf-8")
    assert invoke("init").exit_code == 2
    assert (tmp_path / "recipe.toml").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("run recipe.toml --out run", "either --bench"),
        ("run recipe.toml --out run --bench bench.toml --fault lost-reply", "with --simulate"),
        ("run absent.toml --out run --simulate", "Cannot read absent.toml"),
        ("run bench.toml --out run --simulate", "sweep: is missing"),
        ("run recipe.toml --out recipe.toml --simulate", "Choose a new folder"),
        ("run recipe.toml --out run --simulate --fault lost-replay", "lost-reply"),
        ("run recipe.toml --out run --simulate --speed 0", "above 0"),
        ("run recipe.toml --out run --simulate --record absent/wire.txt", "--record"),
        ("resume .", "not a run folder"),
    ],
)
def test_bad_input_exits_2_with_its_remedy_and_makes_no_folder(invoke, tmp_path, arguments, advice):
    invoke("init")
    result = invoke(*arguments.split())
    assert result.exit_code == 2
    assert advice in result.stderr
    assert not (tmp_path / "run").exists()


def test_typed_temperatures_are_taken_from_the_terminal(schottky, tmp_path):
    save_settings(short_recipe(temperature={"setpoints_K": [290, 280, 270]}), tmp_path / "r.toml")
    manual = ("run", "r.toml", "--simulate", "--controller", "none", "--out", "run")
    done = schottky(*manual, typed="warm\n290,2 K\nskip\n")
    assert done.returncode == 1
    assert "not a temperature" in done.stderr
    assert "no keyboard input" in done.stderr
    sweeps = read_json(tmp_path / "run/run.json")["sweeps"]
    assert [(s["status"], s["temperature_K"]) for s in sweeps] == [
        ("complete", 290.2),
        ("skipped", None),
    ]


def test_a_reader_that_goes_away_does_not_change_the_outcome(launch, tmp_path):
    save_settings(short_recipe(temperature=None), tmp_path / "recipe.toml")
    buffered = {name: text for name, text in os.environ.items() if name != "PYTHONUNBUFFERED"}
    process = launch("run", "recipe.toml", "--simulate", "--out", "run", env=buffered)
    process.stdout.close()
    assert "Run complete" in process.stderr.read()
    assert process.wait() == 0


def test_a_missing_qt_library_is_named_by_its_package():
    complaint = "ImportError: libEGL.so.1: cannot open shared object file: No such file"
    assert "apt install libegl1" in display.explain_qt_failure(complaint)


@pytest.mark.parametrize("name", ["Örnek 3/Ω", "../..", "<b>x</b>", "CON", "=1+1", ""])
def test_any_sample_name_gives_a_folder_inside_its_parent(tmp_path, name):
    folder = new_run_folder(tmp_path, name)
    folder.mkdir()
    assert folder.resolve().parent == tmp_path.resolve()
    assert not set(folder.name) & set('<>:"/\\|?*=')
    assert new_run_folder(tmp_path, name) != folder


def test_the_pc_is_asked_to_stay_awake_only_when_wanted(monkeypatch):
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    with stay_awake(True) as asked, stay_awake(False) as not_asked:
        assert (asked, not_asked) == (True, False)
