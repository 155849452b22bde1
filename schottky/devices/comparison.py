"""The devices' results side by side, with their mean and spread."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean, stdev

from schottky.messages import Message
from schottky.readers.curves.account import listed
from schottky.readers.curves.density import is_per_unit_area
from schottky.readers.meaning.temperatures import SAME_K
from schottky.results import Analysis, AtTemperature, Comparison, CurveAnalysis, Spread, Value

COMPARED = (
    *("barrier_eV", "barrier_high_eV", "barrier_low_eV"),
    *("ideality", "ideality_high", "ideality_low"),
    "series_resistance_ohm",
)
#: One device's curves that are closer than this are repeats, not the next step of its series.
_REPEAT_K = 0.5

_Row = dict[str, list[CurveAnalysis]]


def compare(devices: Mapping[str, Analysis]) -> Comparison:
    """Over the quoted fits that are not excluded, and over the barriers that the series give."""
    doubted = [name for name, own in devices.items() if own.answer and own.answer.is_doubted]
    barriers = {
        name: spread_of(values, [device for device in values if device in doubted])
        for name in ("barrier_eV", "barrier_300K_eV")
        if (
            values := {d: v for d, own in devices.items() if (v := getattr(own.answer, name, None))}
        )
    }
    rows = tuple(_at_temperature(row) for row in _by_temperature(devices))
    messages = []
    # A short series may give the barrier at 300 K alone.
    quoting = next(iter(barriers.values())).values if barriers else devices
    if lacking := [name for name in devices if name not in quoting]:
        messages.append(Message("devices_without_barrier", devices=listed(lacking)))
    fitting = [
        {one.name for one in devices[name].explanations if one.verdict == "fits"}
        for name in quoting
        if getattr(devices[name].answer, "basis", None) != "estimate"
    ]
    if barriers and fitting[1:] and not set.intersection(*fitting):
        messages.append(Message("devices_explained_differently"))
    curves = [one.curve for own in devices.values() for one in own.curves]
    if len(materials := sorted({curve.material for curve in curves if curve.material})) > 1:
        messages.append(Message("devices_of_other_materials", materials=listed(materials)))
    return Comparison(barriers, rows, tuple(messages))


def spread_of(values: Mapping[str, Value], doubtful: Sequence[str] = ()) -> Spread:
    """Every device counts alike: diodes differ by more than their errors, so none is weighted."""
    numbers = [value.value for value in values.values()]
    deviation = stdev(numbers) if len(numbers) > 1 else None
    return Spread(dict(values), _mean(list(values.values())), deviation, tuple(doubtful))


def _mean(values: Sequence[Value]) -> Value:
    """All share a thermometer and a Richardson constant, so the systematic error stays whole."""
    if len(values) == 1:
        return values[0]
    numbers = [value.value for value in values]
    own = math.sqrt(fmean((value.stderr or 0) ** 2 for value in values))
    systematic = fmean(value.systematic or 0 for value in values)
    stderr = max(stdev(numbers), own) / math.sqrt(len(values))
    return Value(fmean(numbers), stderr, systematic or None)


def _by_temperature(devices: Mapping[str, Analysis]) -> list[_Row]:
    """From cold to hot, then the curves of unknown temperature."""
    fitted = [
        (one.curve.temperature_K or math.inf, name, one)
        for name, own in devices.items()
        for one in own.curves
        if one.best and not one.excluded
    ]
    rows: list[_Row] = []
    first_K = -math.inf
    for kelvin, name, one in sorted(fitted, key=lambda entry: entry[0]):
        earlier = rows[-1].get(name) if rows else None
        steps_on = earlier and kelvin - (earlier[0].curve.temperature_K or kelvin) > _REPEAT_K
        if kelvin > first_K + SAME_K or steps_on:
            rows.append({})
            first_K = kelvin
        rows[-1].setdefault(name, []).append(one)
    order = {name: place for place, name in enumerate(devices)}
    return [dict(sorted(row.items(), key=lambda entry: order[entry[0]])) for row in rows]


def _at_temperature(row: _Row) -> AtTemperature:
    curves = [one.curve for own in row.values() for one in own]
    densities = all(map(is_per_unit_area, curves))
    found: dict[str, dict[str, list[Value]]] = {name: defaultdict(list) for name in COMPARED}
    doubtful = set()
    for device, own in row.items():
        for one in own:
            best = one.methods[one.best or ""]
            doubtful |= {device} if best.status != "ok" else set()
            # Ohms and ohm cm2 have no mean.
            odd = is_per_unit_area(one.curve) != densities
            for name in best.values.keys() & found.keys():
                if not (odd and name == "series_resistance_ohm"):
                    found[name][device].append(best.values[name])
    spreads = {
        name: spread_of(
            {device: _mean(repeats) for device, repeats in values.items()},
            [device for device in values if device in doubtful],
        )
        for name, values in found.items()
        if values
    }
    known_K = [curve.temperature_K for curve in curves if curve.temperature_K]
    return AtTemperature(round(fmean(known_K), 6) if known_K else None, spreads, densities)
