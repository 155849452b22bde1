"""Working on the diodes while a run is paused, and pausing it from afar."""

import threading

import pytest

from procedures import ConfigError, RunControl, events, request_pause
from procedures.live.events import BiasRead
from procedures.live.requests import Bias
from procedures.run.requests import FolderRequests
from tests.end_to_end.waiting import wait_until
from tests.procedures.nights import short_recipe

DEVICES = [{"name": "D1", "channel": "101"}, {"name": "D2", "channel": "102"}]


def pauses(night):
    return sum(one.text == "Paused, with the output off." for one in night.of(events.Activity))


@pytest.fixture
def paused(night_on):
    """After the first setpoint, with D2 left out."""
    night = night_on(switch="keithley2700", faults=["open-contact@at=102"])
    night.on(events.SweepEnded, lambda _: night.control.pause(), nth=2)
    recipe = short_recipe({"step_V": 0.1}, devices=DEVICES, contact_check=True)
    night.thread = threading.Thread(target=night.run, args=[recipe])
    night.thread.start()
    wait_until(lambda: pauses(night))
    yield night
    night.control.stop()
    night.thread.join()


def finish(night):
    night.control.carry_on()
    night.thread.join()
    return night.of(events.RunEnded)[0].status


@pytest.mark.parametrize("checks_by_hand", [True, False])
def test_a_probe_is_landed_again_and_its_diode_rejoins_the_run(paused, checks_by_hand):
    simulator = paused.simulator
    paused.runner.apply(Bias(0.3, 1e-3, channel="102"))
    wait_until(lambda: paused.of(BiasRead))
    assert abs(paused.of(BiasRead)[-1].reading.current_A) < 1e-9
    simulator.mend()
    wait_until(lambda: paused.of(BiasRead)[-1].reading.current_A > 1e-6)
    if checks_by_hand:
        paused.runner.check_contacts()
        wait_until(lambda: paused.manifest["devices"]["D2"]["contacts_checked"])
    assert finish(paused) == "complete"
    assert simulator.record.details("heater") == ["on", "off"]
    assert not simulator.record.details("hot-switch")


def test_a_diode_that_still_fails_stays_out(paused):
    paused.runner.check_contacts()
    wait_until(lambda: pauses(paused) == 2)
    assert finish(paused) == "incomplete"
    assert {name for name, file in paused.entries("device", "file") if file} == {"D1"}


@pytest.mark.parametrize(
    ("bias", "key"),
    [
        (Bias(-0.5, 1e-3), "voltage_V"),
        (Bias(0.3, 0.05), "compliance_A"),
        (Bias(0.3, 1e-3, channel="105"), "channel"),
    ],
)
def test_a_bias_keeps_to_the_run_s_own_sweep(paused, bias, key):
    with pytest.raises(ConfigError) as refusal:
        paused.runner.apply(bias)
    assert list(refusal.value.problems) == [key]


@pytest.mark.parametrize("fault", [None, "drop-link@for=20"])
def test_a_bias_ends_with_a_pause_or_a_lost_link_and_does_not_come_back(paused, fault):
    paused.runner.apply(Bias(0.3, 1e-3, channel="101"))
    wait_until(lambda: paused.of(BiasRead))
    paused.simulator.inject(fault) if fault else paused.control.pause()
    wait_until(lambda: pauses(paused) == 2)
    assert not (paused.simulator.output_on or paused.control.wants_bias)


def test_no_bias_is_taken_while_it_measures(night):
    refusals = []

    def try_a_bias(_):
        with pytest.raises(ConfigError, match="Pause it first") as refusal:
            night.runner.apply(Bias(0.3, 1e-3))
        refusals.append(refusal)

    night.on(events.PointMeasured, try_a_bias)
    assert night.run().status == "complete" and refusals


def test_a_pause_from_afar_is_ended_from_afar(night):
    def ask(_):
        request_pause(night.folder)
        wait_until(lambda: night.control.paused)

    night.on(events.PointMeasured, ask)
    night.on(
        events.Activity,
        lambda _: request_pause(night.folder, False),
        when=lambda activity: activity.phase == "paused",
    )
    assert night.run().status == "complete" and night.statuses[0] == "interrupted"


def test_a_pause_at_the_bench_is_not(tmp_path):
    control = RunControl()
    heed = FolderRequests(control)
    control.pause()
    (tmp_path / ".pause").touch()
    heed(tmp_path)
    (tmp_path / ".pause").unlink()
    heed(tmp_path)
    assert control.paused
