"""Settle the unit of a voltage or a current column."""

import re

import numpy as np

from schottky.messages import Message
from schottky.physics import OVERFLOW
from schottky.readers.curves.pair import Pair
from schottky.readers.curves.plausibility import looks_swapped
from schottky.readers.curves.splitting import Numbers
from schottky.readers.layout.table import Column, Table
from schottky.readers.meaning.units import Unit, parse_unit, plain

#: With no unit stated, larger numbers are more likely mA, uA or mV.
_LARGEST_PLAUSIBLE = {"voltage": 50.0, "current": 2.0}
#: In A/cm². Power diodes are rated at 100 to 500.
_LARGEST_PLAUSIBLE_DENSITY = 500.0
_ABOUT_UNITS = re.compile(r"\b(?:(?:volt|curr|bias|[vuij]\b).*?\bin|units?)\b(.*)", re.IGNORECASE)
#: As in "Current (mA) against voltage"; with a number behind it, it would be a setting.
_IN_A_TITLE = re.compile(
    r"\b(?:voltage|current|density|bias|[vuij])s? ?[(\[]([^()\[\]]+)[)\]](?! ?[:=]|\W*\d)", re.I
)
#: Beside a voltage with no unit, the A of I_A may as well name the anode or the sample.
_LETTER_A = re.compile(r"[^(\[/]*[_ ]a([_ ][^(\[/]*)?", re.IGNORECASE)
_SI = {"voltage": "V", "current": "A"}


def in_si_units(column: Column, unit: Unit) -> Numbers:
    values = np.where(np.abs(column.values) < OVERFLOW, column.values, np.nan)
    # Dividing by a whole power of ten rounds as typing the number would.
    return values * 10.0**unit.exponent if unit.exponent >= 0 else values / 10.0**-unit.exponent


def unit_of(table: Table, pair: Pair, kind: str, given: str | None, notes: list[str]) -> Unit:
    """The unit of the pair's "voltage" or "current". Any assumption is added to `notes`."""
    column: Column = getattr(pair, kind)
    meaning = column.meaning
    if unit := parse_unit(given or ""):
        return unit
    if meaning.unit and not meaning.unclear_unit:
        if _LETTER_A.fullmatch(column.name) and not pair.voltage.meaning.unit:
            _refuse_implausible(table, column, meaning.unit, pair)
        return meaning.unit
    # One column without a unit, among its namesakes in mA, is hardly in amperes.
    namesakes = [
        other.meaning.unit
        for other in table.of_kind(kind)
        if other.headings[0] == column.headings[0] or (meaning.label or meaning.temperature)
    ]
    if meaning.unclear_unit or any(other and other.exponent for other in namesakes):
        raise table.ambiguous(Message("unit_unclear", column=column, kind=kind, symbol=_SI[kind]))
    if unit := parse_unit(remarked := _unit_in_remarks(table, kind)):
        notes.append(Message("unit_from_remark", kind=kind, unit=remarked))
        return unit
    unit = Unit(kind, density=meaning.density)
    if not table.si_units:
        _refuse_implausible(table, column, unit, pair)
        assumed = "A/cm²" if unit.density else _SI[kind]
        notes.append(Message("unit_assumed", kind=kind, unit=assumed))
    return unit


def _unit_in_remarks(table: Table, kind: str) -> str:
    """As in "Currents in mA" or "Units: V, uA"; a setting such as "Limit: 10 mA" does not count."""
    found: dict[Unit, str] = {}
    for row in (*table.block.above[-50:], *table.strays[-5:]):
        if row.number in table.heading_lines:
            continue
        text = plain(" ".join(row.texts)[:300])
        remark = _ABOUT_UNITS.search(text)
        words = re.split(r"[ ,;:=]+", remark[1].rstrip(".")) if remark else []
        words = words or _IN_A_TITLE.findall(text)
        if not any(word[:1].isdigit() for word in words):
            units = {parse_unit(word): word for word in words if len(word) > 1}
            found |= {unit: word for unit, word in units.items() if unit and unit.kind == kind}
    return found.popitem()[1] if len(found) == 1 else ""


def _refuse_implausible(table: Table, column: Column, unit: Unit, pair: Pair) -> None:
    largest = float(np.abs(column.readings).max())
    if unit.kind == "voltage":
        largest = _forward_voltage(pair)
    limit = _LARGEST_PLAUSIBLE_DENSITY if unit.density else _LARGEST_PLAUSIBLE[unit.kind]
    if largest > limit and not looks_swapped(*pair):
        symbol = "A/cm²" if unit.density else _SI[unit.kind]
        raise table.ambiguous(
            Message(
                "unit_implausible", column=column, largest=largest, symbol=symbol, kind=unit.kind
            )
        )


def _forward_voltage(pair: Pair) -> float:
    """The voltage of the largest current, if that rose as in forward bias; otherwise 0.

    Hundreds of volts are plausible in reverse bias, where the conductance grows far less.
    """
    voltage, current = (column.values for column in pair)
    known = (np.abs(voltage) < OVERFLOW) & (np.abs(current) < OVERFLOW) & (voltage != 0)
    if not known.any():
        return 0.0
    voltage, current = voltage[known], np.abs(current[known])
    conductance, top = current / np.abs(voltage), current.argmax()
    growth = conductance[top] / np.percentile(conductance, 10, method="lower")
    return abs(voltage[top]) if growth > (2 if voltage[top] > 0 else 1e4) else 0.0
