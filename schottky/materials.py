"""Constants of common semiconductors. docs/series.md says what each was checked against."""

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from schottky.curve import Curve, positive_number
from schottky.errors import InputError
from schottky.physics import CHARGE_C, VACUUM_F_CM

__all__ = ["MATERIALS", "Material", "material_named", "richardson_constant", "richardson_from_mass"]

FREE_ELECTRON_RICHARDSON_A_CM2_K2 = 120.173
#: 2 (2 pi m k T / h^2)^1.5 for the free electron at 300 K.
_FREE_ELECTRON_STATES_CM3 = 2.509e19
#: E00 = this times sqrt(N / (m eps)), with N per cm3.
_TUNNELLING_EV = 1.857e-11


@dataclass(frozen=True)
class Material:
    """A semiconductor's customary Richardson constant, its origin, and the other constants.

    Masses are the majority carrier's, in free electron masses. Permittivities are relative.
    """

    richardson_A_cm2_K2: float
    basis: str
    permittivity: float = math.nan
    #: At optical frequencies, which is what a passing carrier's image feels.
    optical_permittivity: float = math.nan
    tunnelling_mass: float = math.nan
    density_of_states_mass: float = math.nan
    #: At 300 K.
    band_gap_eV: float = math.nan

    def density_of_states_cm3(self, temperature_K: Any) -> Any:
        """Nc, or Nv of a p-type material, at one temperature [K] or an array of them."""
        mass = self.density_of_states_mass
        return _FREE_ELECTRON_STATES_CM3 * (mass * temperature_K / 300) ** 1.5

    def fermi_depth(self, doping_cm3: float, temperature_K: Any) -> Any:
        """(Ec - Ef) / kT in the bulk, by Nilsson's approximation, which holds into degeneracy."""
        filling = doping_cm3 / self.density_of_states_cm3(temperature_K)
        filling = np.where(np.abs(filling - 1) < 1e-6, 1 + 1e-6, filling)
        degenerate = (0.75 * np.sqrt(np.pi) * filling) ** (2 / 3)
        blend = 1 + (0.24 + 1.08 * degenerate) ** -2
        return -np.log(filling) / (1 - filling**2) - degenerate / blend

    def tunnelling_energy_eV(self, doping_cm3: float) -> float:
        """Padovani and Stratton's E00."""
        return _TUNNELLING_EV * math.sqrt(doping_cm3 / (self.tunnelling_mass * self.permittivity))

    def field_V_cm(self, doping_cm3: float, bending_V: Any) -> Any:
        """At the contact of a uniformly doped depletion layer, for this band bending."""
        return np.sqrt(2 * CHARGE_C * doping_cm3 * bending_V / (self.permittivity * VACUUM_F_CM))

    def lowering_eV(self, field_V_cm: Any) -> Any:
        """How far the image force lowers a barrier in this field."""
        optical_F_cm = self.optical_permittivity * VACUUM_F_CM
        return np.sqrt(CHARGE_C * field_V_cm / (4 * math.pi * optical_F_cm))


MATERIALS: dict[str, Material] = {
    "n-Si": Material(
        112.0,
        "Andrews and Lepselter 1970, as used by Donoval et al. 1989",
        11.7,
        11.7,
        0.26,
        1.08,
        1.12,
    ),
    "p-Si": Material(
        32.0,
        "Andrews and Lepselter 1970, as used by Donoval et al. 1989",
        11.7,
        11.7,
        0.16,
        0.81,
        1.12,
    ),
    "n-GaAs": Material(
        8.16,
        "Rhoderick and Williams 1988, as used by Aldemir et al. 2017",
        12.9,
        10.89,
        0.067,
        0.067,
        1.42,
    ),
    "p-GaAs": Material(74.4, "effective mass 0.62", 12.9, 10.89, 0.082, 0.5, 1.42),
    "n-GaN": Material(26.4, "effective mass 0.22", 8.9, 5.35, 0.2, 0.2, 3.43),
    "p-GaN": Material(
        96.1, "effective mass 0.80; published hole masses vary widely", 8.9, 5.35, 0.8, 1.5, 3.43
    ),
    "n-4H-SiC": Material(146.0, "customary value", 9.66, 6.52, 0.33, 0.77, 3.23),
    "n-6H-SiC": Material(156.0, "customary value", 9.66, 6.52, 2.0, 2.34, 3.0),
    "n-InP": Material(9.4, "effective mass 0.078", 12.5, 9.61, 0.08, 0.08, 1.34),
    "p-InP": Material(60.0, "effective mass 0.50", 12.5, 9.61, 0.089, 0.6, 1.34),
    "n-Ge": Material(
        143.0, "effective mass 1.19, for a (100) surface", 16.2, 16.0, 0.12, 0.56, 0.66
    ),
    "p-Ge": Material(41.0, "effective mass 0.34", 16.2, 16.0, 0.043, 0.34, 0.66),
    "n-ZnO": Material(32.0, "effective mass 0.27", 8.5, 3.7, 0.27, 0.27, 3.37),
    "n-Ga2O3": Material(41.1, "effective mass 0.342, beta phase", 10.0, 3.6, 0.28, 0.28, 4.8),
}

_ALIASES = {"SiC": "n-4H-SiC", "n-SiC": "n-4H-SiC", "beta-Ga2O3": "n-Ga2O3", "β-Ga2O3": "n-Ga2O3"}


def richardson_constant(material: str) -> float:
    """A* [A/cm2/K2] of a material."""
    return material_named(material).richardson_A_cm2_K2


def material_named(material: str) -> Material:
    """A material's constants. Case and hyphens do not matter; no prefix means n-type."""
    names = {_plain(name): name for name in MATERIALS}
    names |= {_plain(alias): name for alias, name in _ALIASES.items()}
    wanted = _plain(material)
    if name := names.get(wanted) or names.get("n" + wanted):
        return MATERIALS[name]
    nearest = difflib.get_close_matches(wanted, names, n=1)
    hint = f" Did you mean {names[nearest[0]]}?" if nearest else ""
    raise InputError(
        f"Unknown material {material!r}.{hint} Choose from {', '.join(MATERIALS)}, "
        "or give the Richardson constant itself."
    )


def sample_of(curves: Sequence[Curve]) -> tuple[Material | None, float | None]:
    """The material and the doping, where the curves that state them agree."""
    materials = {material_named(one.material) for one in curves if one.material}
    dopings = {one.doping_cm3 for one in curves if one.doping_cm3}
    return (
        materials.pop() if len(materials) == 1 else None,
        dopings.pop() if len(dopings) == 1 else None,
    )


def richardson_from_mass(relative_mass: float) -> float:
    """A* = 4 pi q m* k^2 / h^3 [A/cm2/K2], for m* in units of the free electron's mass."""
    return FREE_ELECTRON_RICHARDSON_A_CM2_K2 * positive_number("The effective mass", relative_mass)


def _plain(name: str) -> str:
    return re.sub(r"type|[\W_]", "", name.casefold().replace("₂", "2").replace("₃", "3"))
