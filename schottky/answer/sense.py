"""Test a series' barrier against what a Schottky contact can be."""

import math

from schottky.estimate.barrier import Estimate
from schottky.materials import Material
from schottky.messages import Message
from schottky.results import Value

#: No Schottky barrier on record is above about 0.85 of the gap; a p-n junction's is the whole gap.
_NEAR_GAP = 0.9
#: Above this slope, which is n = 1.1, a warm diode is more than a plain contact.
_LAYER_SLOPE = 0.09


def of_the_bench(ripple_V: float, offset_K: float, log_emission: float) -> list[Message]:
    """Mistakes that the estimate allows for, and no explanation does."""
    said = []
    if ripple_V:
        said.append(Message("bias_ripples", size_mV=1000 * ripple_V))
    if offset_K:
        said.append(Message("thermometer_off", size_K=offset_K))
    if log_emission:
        factor = f"{10 ** round(abs(log_emission) / math.log(10)):,}"
        sense = "lower" if log_emission > 0 else "higher"
        said.append(Message("emission_off", factor=factor, sense=sense))
    return said


def of_the_contact(
    barriers: dict[str, Value], found: Estimate, material: Material | None
) -> list[Message]:
    """Signs that this is no plain Schottky contact."""
    said = []
    gap_eV = material.band_gap_eV if material else math.nan
    name = "barrier_300K_eV" if "barrier_300K_eV" in barriers else "barrier_eV"
    if name in barriers and barriers[name].value > gap_eV + 0.1 + 2 * barriers[name].total_error:
        said.append(Message("barrier_above_gap", gap_eV=gap_eV))
    elif any(one.value > _NEAR_GAP * gap_eV for one in barriers.values()):
        said.append(Message("barrier_near_gap", gap_eV=gap_eV))
    if found.lasting_slope > _LAYER_SLOPE:
        slope = min(one.slope for one in found.plateaus[-3:])
        said.append(Message("layer_suspected", ideality=1 / max(1 - slope, 0.01)))
    return said
