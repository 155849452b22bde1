import pytest
import tomlkit
from typer.testing import CliRunner

from app.bench_check import check_instrument
from app.cli import cli
from drivers import TemperatureConfig
from procedures import save_settings
from tests.drivers.benches import CONTROLLERS, open_lab
from tests.procedures.nights import Night, short_recipe


def check(tables, folder, *options):
    bench = folder / "bench.toml"
    bench.write_text(tomlkit.dumps(tables), encoding="utf-8")
    return CliRunner().invoke(cli, ["check", "--bench", str(bench), *map(str, options)])


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_check_reads_everything_and_changes_nothing(controller, tmp_path):
    with open_lab("keithley2450", controller, "windaus-md850", True, start_K=250) as lab:
        result = check(lab.sim.bench_table(), tmp_path, "--record", tmp_path / "wire.log")
        assert not lab.sim.record.events
        assert not lab.sim.record.readings
    assert result.exit_code == 0, result.output
    for expected in (r"> *IDN?\n", "= output off", "= setpoint 250.00 K (-23.15 °C)", "= running"):
        assert expected in result.stdout
    assert any("mV" in line and "= temperature 2" in line for line in result.stdout.splitlines())
    assert r"> \x02DAT\r" in (tmp_path / "wire.log").read_text("utf-8")


def test_one_bad_instrument_does_not_hide_the_others(tmp_path):
    faults = ["sensor-fault", "compressor-fault"]
    with open_lab(compressor=True, faults=faults) as lab:
        with lab.visa() as panel:
            panel.query(":OUTP 1;*OPC?")
        result = check(lab.sim.bench_table(), tmp_path)
    assert result.exit_code == 1
    assert "OUTPUT IS ON" in result.stdout
    assert r"< 128\r\n" in result.stdout
    assert "sensor fault" in result.stderr
    assert "locked rotor" in result.stderr


def test_two_inputs_of_one_instrument(tmp_path):
    with open_lab() as lab:
        tables = lab.sim.bench_table()
        result = check(tables | {"thermometer": tables["controller"] | {"input": "B"}}, tmp_path)
    assert result.exit_code == 0, result.output
    assert r"> KRDG? B\n" in result.stdout


def test_a_template_is_refused_with_what_to_do(tmp_path):
    with open_lab() as lab:
        tables = lab.sim.bench_table()
        tables["controller"]["profile"] = "leybold"
        result = check(tables, tmp_path)
    assert result.exit_code == 2
    assert "is a template" in result.stderr


def test_a_record_file_that_cannot_be_written(tmp_path):
    with open_lab() as lab:
        result = check(lab.sim.bench_table(), tmp_path, "--record", tmp_path)
    assert result.exit_code == 2
    assert "Cannot write" in result.stderr


def test_one_connection_for_the_window():
    with open_lab(thermometer="windaus-md850") as lab:
        config = TemperatureConfig(**lab.sim.bench_table()["thermometer"])
        good = check_instrument("thermometer", config)
        misplaced = check_instrument("controller", config)
    assert good.ok
    assert "temperature 29" in good.summary
    assert not misplaced.ok
    assert "[thermometer]" in misplaced.summary


def test_a_recipe_is_rehearsed_and_an_odd_read_back_can_be_waived(tmp_path):
    save_settings(short_recipe(temperature=None), recipe := tmp_path / "recipe.toml")
    with open_lab("keithley2450", faults=["odd-read-back"]) as lab:
        tables = lab.sim.bench_table()
        refused = check(tables, tmp_path, "--recipe", recipe)
        assert refused.exit_code == 1 and 'unchecked = ["terminals"]' in refused.stderr
        tables["source"]["unchecked"] = ["terminals"]
        assert check(tables, tmp_path, "--recipe", recipe).exit_code == 0
        assert not lab.sim.record.details("output")
        assert lab.sim.devices["source"].settings["protection"] == "NONE"
        night = Night(lab.sim, tmp_path / "run")
        night.tables["source"]["unchecked"] = ["terminals"]
        assert night.run().status == "complete"
    assert "waives the read-back of: terminals" in night.manifest["warnings"][0]
