"""Richardson constants of common semiconductors."""

import difflib
import re
from dataclasses import dataclass

from schottky.curve import positive_number
from schottky.errors import InputError

__all__ = ["MATERIALS", "Material", "richardson_constant", "richardson_from_mass"]

FREE_ELECTRON_RICHARDSON_A_CM2_K2 = 120.173


@dataclass(frozen=True)
class Material:
    """A semiconductor's customary Richardson constant, and where the figure comes from."""

    richardson_A_cm2_K2: float
    basis: str


MATERIALS: dict[str, Material] = {
    "n-Si": Material(112.0, "Andrews and Lepselter 1970, as used by Donoval et al. 1989"),
    "p-Si": Material(32.0, "Andrews and Lepselter 1970, as used by Donoval et al. 1989"),
    "n-GaAs": Material(8.16, "Rhoderick and Williams 1988, as used by Aldemir et al. 2017"),
    "p-GaAs": Material(74.4, "effective mass 0.62"),
    "n-GaN": Material(26.4, "effective mass 0.22"),
    "p-GaN": Material(96.1, "effective mass 0.80; published hole masses vary widely"),
    "n-4H-SiC": Material(146.0, "customary value"),
    "n-6H-SiC": Material(156.0, "customary value"),
    "n-InP": Material(9.4, "effective mass 0.078"),
    "p-InP": Material(60.0, "effective mass 0.50"),
    "n-Ge": Material(143.0, "effective mass 1.19, for a (100) surface"),
    "p-Ge": Material(41.0, "effective mass 0.34"),
    "n-ZnO": Material(32.0, "effective mass 0.27"),
    "n-Ga2O3": Material(41.1, "effective mass 0.342, beta phase"),
}

_ALIASES = {"SiC": "n-4H-SiC", "n-SiC": "n-4H-SiC", "beta-Ga2O3": "n-Ga2O3", "β-Ga2O3": "n-Ga2O3"}


def richardson_constant(material: str) -> float:
    """A* [A/cm2/K2] of a material. Case and hyphens do not matter; no prefix means n-type."""
    names = {_plain(name): name for name in MATERIALS}
    names |= {_plain(alias): name for alias, name in _ALIASES.items()}
    wanted = _plain(material)
    if name := names.get(wanted) or names.get("n" + wanted):
        return MATERIALS[name].richardson_A_cm2_K2
    nearest = difflib.get_close_matches(wanted, names, n=1)
    hint = f" Did you mean {names[nearest[0]]}?" if nearest else ""
    raise InputError(
        f"Unknown material {material!r}.{hint} Choose from {', '.join(MATERIALS)}, "
        "or give the Richardson constant itself."
    )


def richardson_from_mass(relative_mass: float) -> float:
    """A* = 4 pi q m* k^2 / h^3 [A/cm2/K2], for m* in units of the free electron's mass."""
    return FREE_ELECTRON_RICHARDSON_A_CM2_K2 * positive_number("The effective mass", relative_mass)


def _plain(name: str) -> str:
    return re.sub(r"type|[\W_]", "", name.casefold().replace("₂", "2").replace("₃", "3"))
