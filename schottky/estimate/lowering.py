"""Add back to each plateau what the image force and tunnelling take from the barrier."""

from typing import NamedTuple

import numpy as np

from schottky.explanations.tunnelling import log_emission
from schottky.materials import Material
from schottky.physics import BOLTZMANN_V_K, Array

#: A parabola that is lowered as a whole passes the most of all the textbooks' forms, and one whose
#: top is rounded and reflects the least. This share of the first lies between them.
_BETWEEN_FORMS = 0.88
#: It places the Fermi level where the lowering is left out.
_USUAL_DOPING_CM3 = 1e16
_STEP_V = 0.01


class Unlowered(NamedTuple):
    """One entry a curve."""

    temperature_K: Array
    bias_V: Array
    #: The plateau's level and slope, as they would be without the lowering.
    barrier_eV: Array
    slope: Array
    #: Of the bands, at the plateau.
    bending_eV: Array
    lowering_eV: Array
    #: The part of the plateau's slope that the lowering gave.
    lowering_slope: Array


def unlowered(
    kelvin: Array,
    bias_V: Array,
    level_eV: Array,
    slope: Array,
    material: Material,
    doping_cm3: float,
) -> Unlowered:
    """With a doping of zero, nothing is added."""
    thermal_V = BOLTZMANN_V_K * kelvin
    fermi_eV = thermal_V * material.fermi_depth(doping_cm3 or _USUAL_DOPING_CM3, kelvin)

    def lowering_at(height_eV: Array) -> Array:
        if not doping_cm3:
            return np.zeros(len(kelvin))
        scale = material.lowering_eV(material.field_V_cm(doping_cm3, 1.0))
        energy_eV = material.tunnelling_energy_eV(doping_cm3)
        log = log_emission(height_eV, thermal_V, fermi_eV, energy_eV, scale, "lowered", tail=0.0)
        return _BETWEEN_FORMS * np.maximum(height_eV + thermal_V * log, 0)

    lowering_eV = np.zeros(len(kelvin))
    for _ in range(5):  # A higher barrier bends the bands more, and so is lowered more.
        lowering_eV = lowering_at(level_eV + lowering_eV - bias_V)
    height_eV = level_eV + lowering_eV - bias_V
    own = (lowering_at(height_eV + _STEP_V) - lowering_at(height_eV - _STEP_V)) / (2 * _STEP_V)
    bending_eV = np.maximum(height_eV - fermi_eV, 2 * _STEP_V)
    return Unlowered(
        kelvin,
        bias_V,
        level_eV + lowering_eV,
        (slope - own) / (1 - own),
        bending_eV,
        lowering_eV,
        own,
    )
