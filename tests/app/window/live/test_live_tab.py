import math

import pytest

from app.window.live.panel import digits
from procedures import events, parse_bench, read_manifest
from tests.procedures.nights import short_recipe


def ask(operator, button, **typed):
    panel = operator.window.live.panel
    for key, text in typed.items():
        panel.fields[key].setText(text)
    assert panel.buttons[button].isEnabled()
    panel.buttons[button].click()


def lamps(operator):
    status = operator.window.status
    return status.lamp.text(), status.heater_lamp.text().replace("\n", " ")


def hold_and_bias(operator):
    ask(operator, "hold", setpoint_K="290")
    ask(operator, "bias_on", voltage_V="200 mV", compliance_A="1 mA")
    operator.wait(lambda: operator.window.live.panel.voltage.text().endswith(" mV"))
    assert lamps(operator) == ("OUTPUT ON", "HEATER ON")


@pytest.mark.parametrize(
    ("value", "text"),
    [(1.23456e-7, "123.5 nA"), (-0.00099999, "−1.000 mA"), (0, "0.000 A"), (math.nan, "overflow")],
)
def test_digits(value, text):
    assert digits(value, "A") == text


def test_output_off_ends_the_bias_and_closing_asks_and_ends_the_hold(operator, slow_bench):
    operator.window.bench.show_settings(parse_bench(slow_bench.bench_table()))
    hold_and_bias(operator)
    assert not operator.window.commands["dry_run"].isEnabled()
    operator.window.presenter.forget_run()
    assert lamps(operator) == ("OUTPUT ON", "HEATER ON")
    operator.press("output_off")
    operator.wait(lambda: lamps(operator) == ("OUTPUT OFF", "HEATER ON"))
    assert operator.window.live.panel.current.text() == "– A"
    assert slow_bench.heater_on
    assert not slow_bench.output_on
    operator.window.close()
    operator.answer("Switch off and close")
    operator.wait(lambda: not operator.window.isVisible())
    assert not slow_bench.heater_on


def test_a_refused_or_unanswered_request_connects_nothing(operator):
    ask(operator, "hold", setpoint_K="900")
    assert operator.message.startswith("Temperature: 900 K")
    ask(operator, "bias_on", voltage_V="0,2")
    assert operator.message.startswith("Bias: write decimals")
    ask(operator, "bias_on", voltage_V="-40")
    assert operator.window.live.connection is None
    operator.answer("Source up to 40 V")
    operator.wait(lambda: lamps(operator)[0] == "OUTPUT ON")


def test_a_single_sweep_is_taken_at_the_held_temperature(operator):
    operator.set_up()
    hold_and_bias(operator)
    simulator, presenter = operator.window.live.connection.simulator, operator.window.presenter
    operator.wait(lambda: abs(simulator.sample_K - 290) < 1)
    operator.press("single")
    assert operator.window.commands["stop"].iconText() == "Stop, leave heater"
    operator.wait(lambda: not presenter.has_run)
    (sweep,) = read_manifest(presenter.last_ending.folder).sweeps
    assert sweep.temperature_K == pytest.approx(290, abs=1)
    operator.wait(lambda: operator.window.status.setpoint.text() == "290.00 K")
    assert simulator.record.details("heater") == ["on"]
    assert lamps(operator) == ("OUTPUT OFF", "HEATER ON")


def test_closing_during_a_borrowed_sweep_still_ends_the_hold(operator):
    operator.set_up(sweep={"step_V": 1e-4})
    hold_and_bias(operator)
    simulator = operator.window.live.connection.simulator
    operator.press("single")
    operator.wait(lambda: operator.live_points)
    operator.leave()
    assert not (simulator.output_on or simulator.heater_on)


def test_a_failed_run_that_may_resume_by_itself_finds_the_bench_free(operator):
    operator.set_up(run={"auto_resume": True})
    ask(operator, "connect")
    operator.wait(lambda: lamps(operator) == ("OUTPUT OFF", "HEATER OFF"))
    operator.press("start")
    operator.window.presenter.launch.control.fail("Something broke.")
    operator.settle()
    assert operator.window.live.connection is None
    assert "Something broke." in operator.message


def test_a_silent_source_shows_no_old_digits_and_its_alarm_ends_with_it(operator):
    hold_and_bias(operator)
    live = operator.window.live
    live.connection.simulator.inject("drop-link@for=60")
    operator.wait(lambda: lamps(operator)[0] == "OUTPUT\nMAY BE ON")
    assert live.panel.current.text() == "– A"
    operator.wait(lambda: operator.message.startswith("Reconnected"))
    assert lamps(operator) == ("OUTPUT OFF", "HEATER ON")


def test_a_trip_is_told_and_the_temperature_stays_on_view(operator):
    hold_and_bias(operator)
    operator.window.live.connection.simulator.inject("over-temperature@to=500")
    operator.wait(lambda: operator.window.live.connection is None)
    assert "above the bench's limit" in operator.message
    assert lamps(operator) == ("OUTPUT OFF", "HEATER OFF")
    operator.wait(lambda: operator.window.status.temperature.text().endswith(" K"))


def test_after_a_stop_the_readout_follows_the_drift(operator):
    status = operator.window.status
    operator.set_up(temperature={"hold_s": 7000})
    operator.window.launcher.watch = True
    operator.press("start")
    operator.wait(lambda: lamps(operator)[1] == "HEATER ON")
    assert operator.window.commands["stop"].iconText() == "Stop, heater off"
    operator.press("stop")
    operator.wait(lambda: not operator.window.presenter.has_run)
    assert lamps(operator) == ("OUTPUT OFF", "HEATER OFF")
    operator.wait(lambda: status.temperature.text() != "–")
    first = status.temperature.text()
    operator.wait(lambda: status.temperature.text() not in (first, "–"))
    operator.press("clear")
    assert status.temperature.text() == "–"


def test_a_paused_run_s_diode_is_landed_again_and_rejoins(operator):
    devices = [{"name": "D1", "channel": "101"}, {"name": "D2", "channel": "102"}]
    recipe = short_recipe({"step_V": 0.05}, devices=devices, contact_check=True)
    operator.window.recipe.show_settings(recipe)
    runner, panel = operator.window.presenter.runner, operator.window.live.panel
    begin = runner.begin

    def begin_with_a_lifted_probe(launch):
        once = [launch.control.pause]
        launch.simulator.inject("open-contact@at=102")
        launch.subscribe(lambda e: isinstance(e, events.SweepStarted) and once and once.pop()())
        begin(launch)

    runner.begin = begin_with_a_lifted_probe
    operator.press("start")
    operator.wait(panel.buttons["bias_on"].isEnabled)
    assert not panel.buttons["hold"].isEnabled()
    panel.channel.setEditText("102")
    ask(operator, "bias_on", voltage_V="2")
    assert "beyond this run's sweep" in operator.message
    ask(operator, "bias_on", voltage_V="0.3")
    operator.wait(lambda: panel.current.text().endswith(("pA", "fA")))
    operator.window.presenter.launch.simulator.mend()
    operator.wait(lambda: panel.current.text().endswith("µA"))
    assert lamps(operator) == ("OUTPUT ON", "HEATER ON")
    ask(operator, "check")
    operator.wait(lambda: "rejoins" in panel.remark.text())
    operator.press("pause")
    operator.settle()
    assert operator.window.presenter.last_ending.status == "complete"
