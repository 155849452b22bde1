"""A brief look at the sample before cooling: an open, a short or reversed leads."""

import dataclasses
import math
from itertools import pairwise

import numpy as np

from drivers import Reading
from procedures.errors import RunFailed
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.connecting import confirm_connection
from procedures.measuring.contact_watch import EarlierSweep
from procedures.measuring.readings import measure_point
from procedures.settings.plan import source_settings
from procedures.settings.recipe import SweepSettings, steps
from procedures.storage.manifest import SweepStatus
from schottky.physics import ROOM_K, SHORT_OHM

_CONDUCTING_A = 1e-4
# Above a source meter's noise on its lowest common range; its offset is subtracted.
_NOTHING_A = 2e-10
_RECTIFYING = 5.0
_STEP_V = 0.05
_MOST_STEPS = 40
_TURN_ON_V = 0.3

_OPT_OUT = (
    "If this is as intended, switch the contact check off (contact_check = false under [run])."
)

#: Readings from 0 V outwards on one side of zero. The first is at 0 V.
Branch = list[Reading]


class ContactCheckFailed(RunFailed):
    """Ends a run of one sample. Of several devices, it leaves out the one."""

    def __init__(self, status: SweepStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


def check_contacts(run: ActiveRun) -> EarlierSweep:
    """Sources only voltages between 0 V and the sweep's ends. Raises ContactCheckFailed."""
    sweep, context = run.recipe.sweep, run.context
    of_device = f" of {run.device.name}" if run.device else ""
    context.activity("checking", f"Checking the contacts{of_device}.")
    # A coarse fixed range would hide the small currents that tell a diode from an open.
    settings = dataclasses.replace(
        source_settings(sweep), current_range_A=None, averages=1, nplc=1, source_delay_s=None
    )
    run.instruments.source.configure(settings)
    positive, negative = (_measure_branch(run, end_V) for end_V in _ends_V(sweep))
    confirm_connection(run)
    title = f"Contact check{of_device}"
    if doubt := judge_contacts(positive, negative, sweep, title):
        context.notice("warning", f"{title}: {doubt}")
    else:
        context.notice("info", f"{title} passed.")
    readings = np.array([(one.voltage_V, one.current_A) for one in positive + negative])
    temperature_K = run.watch.read().sample_K if run.watch.has_sensor else ROOM_K
    return EarlierSweep(temperature_K, *readings.reshape(-1, 2).T)


def judge_contacts(
    positive: Branch, negative: Branch, sweep: SweepSettings, title: str = "Contact check"
) -> str | None:
    """Raises ContactCheckFailed where the night would be wasted. Returns any lesser doubt."""
    ends = [branch[-1] for branch in (positive, negative) if len(branch) > 1]
    if all(abs(end.voltage_V) < SHORT_OHM * abs(end.current_A) for end in ends):
        raise ContactCheckFailed(
            "short",
            f"{title}: the sample is a short circuit (under {SHORT_OHM:g} ohm). "
            f"Look for touching leads or a punctured contact. {_OPT_OUT}",
        )
    if max(_current_A(positive, math.inf), _current_A(negative, math.inf)) < _NOTHING_A:
        raise ContactCheckFailed(
            "open",
            f"{title}: no current flows, as in an open circuit. Check the probes, the leads "
            f"and their polarity, and that they are on the {sweep.terminals} terminals. {_OPT_OUT}",
        )
    if len(ends) == 1:
        return _judge_one_side(positive if len(positive) > 1 else negative)
    reach_V, reverse_reach_V = (abs(end_V) for end_V in _ends_V(sweep))
    shared_V = min(abs(end.voltage_V) for end in ends)
    positive_A, negative_A = _current_A(positive, shared_V), _current_A(negative, shared_V)
    if negative_A > _RECTIFYING * max(positive_A, _NOTHING_A) and reverse_reach_V < reach_V:
        raise ContactCheckFailed(
            "reversed",
            f"{title}: the leads are reversed. The diode conducts at negative voltage, but "
            "the sweep goes mainly positive. Swap the leads, or the signs of start_V and stop_V. "
            + _OPT_OUT,
        )
    if positive_A > _RECTIFYING * max(negative_A, _NOTHING_A):
        if reach_V < min(reverse_reach_V, _TURN_ON_V):
            return (
                "the diode conducts at positive voltage, but the sweep goes mainly negative. "
                "The leads may be reversed."
            )
    elif min(positive_A, negative_A) > max(_NOTHING_A, max(positive_A, negative_A) / 1.2):
        return "the sample conducts alike both ways, as a resistor or two opposed contacts would."
    return _judge_one_side(positive) if reach_V > reverse_reach_V else None


def _judge_one_side(branch: Branch) -> str | None:
    """A forward-biased diode more than doubles its current when its voltage is doubled."""
    end_V = abs(branch[-1].voltage_V)
    end_A = _current_A(branch, end_V)
    if end_A < _CONDUCTING_A and end_A < 2.2 * _current_A(branch, end_V / 2):
        return "the current does not rise as in forward bias. The leads may be reversed."
    return None


def _ends_V(sweep: SweepSettings) -> tuple[float, float]:
    return max(sweep.start_V, sweep.stop_V, 0), min(sweep.start_V, sweep.stop_V, 0)


def _measure_branch(run: ActiveRun, end_V: float) -> Branch:
    step_V = max(min(_STEP_V, abs(end_V) / 4), abs(end_V) / _MOST_STEPS, 1e-6)
    branch: Branch = []
    with run.instruments.sourcing() as source:
        for voltage_V in steps(0.0, end_V, step_V):
            reading = measure_point(source, voltage_V, run.context)
            if not reading.overflow:
                branch.append(reading)
            if voltage_V and (reading.in_compliance or abs(reading.current_A) >= _CONDUCTING_A):
                break
    return branch


def _current_A(branch: Branch, at_V: float) -> float:
    """The size of the current at this distance from 0 V, or at the branch's end, less offset."""
    points = [(abs(r.voltage_V), abs(r.current_A - branch[0].current_A)) for r in branch]
    for (near_V, near_A), (far_V, far_A) in pairwise(points):
        if near_V < at_V <= far_V:
            return near_A + (far_A - near_A) * (at_V - near_V) / (far_V - near_V)
    return points[-1][1] if points else 0.0
