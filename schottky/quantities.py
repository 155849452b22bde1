"""The label and unit of every value name, and how a value is written for people."""

import math
import re
from dataclasses import dataclass, replace

from schottky.messages import Message
from schottky.results import Value

__all__ = [
    "ERROR_LEGEND",
    "QUANTITIES",
    "Quantity",
    "curve_quantity",
    "format_value",
    "quantity",
    "quoted",
]

#: What every view says beside its numbers.
ERROR_LEGEND = (
    "Errors are one standard deviation, scatter and systematic together. "
    "0.812(14) is 0.812 ± 0.014, and ×/÷ 3 is within a factor of 3."
)
#: No source meter or thermometer is calibrated to a fifth digit.
_MOST_DIGITS = 4
#: From this error of its logarithm on, the two sides of "±" would differ by over a third.
_FACTOR_LOG_ERROR = 0.3
#: A larger factor says only that the value is unknown, and would overflow.
_LARGEST_LOG_ERROR = 99.0
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PER_AREA_UNITS = {"A": "A/cm²", "Ω": "Ω·cm²", "S": "S/cm²", "1/A": "cm²/A", "A·cm/V": "A/V/cm"}


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str = ""
    #: Found as a logarithm. Its errors are the value times those of the logarithm.
    logarithmic: bool = False

    @property
    def heading(self) -> str:
        """For a column or an axis: "Barrier (eV)"."""
        return f"{self.label} ({self.unit})" if self.unit else self.label


QUANTITIES: dict[str, Quantity] = {
    "barrier_eV": Quantity("Barrier", "eV"),
    "ideality": Quantity("Ideality"),
    "series_resistance_ohm": Quantity("Series resistance", "Ω"),
    "saturation_current_A": Quantity("Saturation current", "A", logarithmic=True),
    "shunt_resistance_ohm": Quantity("Shunt resistance", "Ω"),
    "recombination_current_A": Quantity("Recombination current", "A", logarithmic=True),
    "patch_saturation_current_A": Quantity("Saturation current, patch", "A", logarithmic=True),
    "patch_resistance_ohm": Quantity("Resistance, patch", "Ω"),
    "photocurrent_A": Quantity("Photocurrent", "A"),
    "series_resistance_h_ohm": Quantity("Series resistance from H(I)", "Ω"),
    "slope_voltage_V": Quantity("nkT/q", "V"),
    "alpha": Quantity("α"),
    "barrier_high_eV": Quantity("Higher barrier", "eV"),
    "barrier_low_eV": Quantity("Lower barrier", "eV"),
    "ideality_high": Quantity("Ideality, higher barrier"),
    "ideality_low": Quantity("Ideality, lower barrier"),
    "saturation_current_high_A": Quantity(
        "Saturation current, higher barrier", "A", logarithmic=True
    ),
    "saturation_current_low_A": Quantity(
        "Saturation current, lower barrier", "A", logarithmic=True
    ),
    "peak_voltage_V": Quantity("Voltage at the peak of dI/dV", "V"),
    "minimum_current_A": Quantity("Current at the minimum of dV/dI", "A"),
    "reverse_ideality": Quantity("Reverse ideality"),
    "reverse_cheung_resistance_ohm": Quantity("Reverse Cheung slope", "Ω"),
    "richardson_A_cm2_K2": Quantity("Richardson constant", "A/cm²/K²", logarithmic=True),
    "mean_barrier_eV": Quantity("Mean barrier", "eV"),
    "sigma_eV": Quantity("Barrier spread σ", "eV"),
    "rho2": Quantity("Voltage coefficient ρ₂"),
    "rho3_V": Quantity("Voltage coefficient ρ₃", "V"),
    "break_temperature_K": Quantity("Break between the ranges", "K"),
    "t0_K": Quantity("T₀", "K"),
}

# The explanations of a series.
QUANTITIES |= {
    "barrier_300K_eV": Quantity("Barrier at 300 K", "eV"),
    "doping_cm3": Quantity("Doping", "cm⁻³", logarithmic=True),
    "patch_barrier_eV": Quantity("Patch barrier", "eV"),
    "patch_ideality": Quantity("Patch ideality"),
    "patch_share": Quantity("Patch's share of the area", logarithmic=True),
    "recombination_energy_eV": Quantity("Activation energy of recombination", "eV"),
    "lowest_temperature_K": Quantity("Lowest sample temperature", "K"),
    "warming_share": Quantity("Share of the way to room temperature"),
    "thermal_resistance_K_W": Quantity("Thermal resistance", "K/W"),
}

# The further analyses.
QUANTITIES |= {
    "lowest_ideality": Quantity("Lowest local ideality"),
    "highest_ideality": Quantity("Highest local ideality"),
    "rectification_ratio": Quantity("Rectification ratio"),
    "least_rectification_ratio": Quantity("Rectification ratio, at least"),
    "rectification_voltage_V": Quantity("Voltage of the ratio", "V"),
    "flat_band_barrier_eV": Quantity("Flat-band barrier", "eV"),
    "schottky_slope_ratio": Quantity("Slope over Schottky's"),
    "poole_frenkel_slope_ratio": Quantity("Slope over Poole–Frenkel's"),
    "deep_states_cm2_eV": Quantity("Deepest states", "cm⁻² eV⁻¹"),
    "deep_energy_eV": Quantity("Greatest depth", "eV"),
    "shallow_states_cm2_eV": Quantity("Shallowest states", "cm⁻² eV⁻¹"),
    "shallow_energy_eV": Quantity("Least depth", "eV"),
    "ideal_barrier_eV": Quantity("Barrier at n = 1", "eV"),
    "barrier_per_ideality_eV": Quantity("Slope against n", "eV"),
}
for _region in "1234":
    QUANTITIES |= {
        f"exponent_{_region}": Quantity(f"Exponent m, region {_region}"),
        f"exponent_{_region}_from_V": Quantity(f"Start of region {_region}", "V"),
        f"exponent_{_region}_to_V": Quantity(f"End of region {_region}", "V"),
    }

_KORKUT = {
    "r_ns1": "Korkut's first resistance",
    "r_ns2_magnitude": "Size of Korkut's second resistance",
    "difference": "Korkut's first less second resistance",
}
_RANGES = {"cold_": "cold range", "hot_": "hot range"}
#: One curve cannot tell a barrier from tunnelling, a spread or a wrong temperature.
_APPARENT = {
    "barrier_eV": "Apparent barrier",
    "barrier_high_eV": "Higher apparent barrier",
    "barrier_low_eV": "Lower apparent barrier",
}
#: How a name ends -> its unit, the longer endings first.
_UNIT_ENDINGS = {
    "_A_cm2_K2": "A/cm²/K²",
    "_K_per_min": "K/min",
    "_V_per_min": "V/min",
    "_K_min": "K/min",
    "_cm2": "cm²",
    "_cm3": "cm⁻³",
    "_ohm": "Ω",
    "_percent": "%",
    **{f"_{unit}": unit for unit in ("eV", "V", "A", "K", "W", "s", "min", "h", "mm", "nm")},
}


def split_unit(name: str) -> tuple[str, str]:
    """The name of a value or a setting, and its unit: ("start", "V") for "start_V"."""
    ending = next((ending for ending in _UNIT_ENDINGS if name.endswith(ending)), "")
    return name.removesuffix(ending), _UNIT_ENDINGS.get(ending, "")


def quantity(name: str) -> Quantity:
    """Label and unit of a value name, with or without the prefix of a temperature range."""
    if name in QUANTITIES:
        return QUANTITIES[name]
    for prefix, words in _RANGES.items():
        if name.startswith(prefix):
            whole = quantity(name.removeprefix(prefix))
            return replace(whole, label=f"{whole.label}, {words}")
    if korkut := re.fullmatch(r"(\w+)_(forward|reverse)_(\d)vbi_ohm", name):
        symbol, direction, multiple = korkut.groups()
        where = f"{direction}, at {multiple} × the built-in potential"
        return Quantity(f"{_KORKUT.get(symbol, symbol)}, {where}", "Ω")
    words, unit = split_unit(name)
    return Quantity(words[:1].upper() + words[1:].replace("_", " "), unit)


def curve_quantity(name: str, *, per_area: bool = False) -> Quantity:
    """As `quantity`, for a value of one curve. `per_area` is for a density with no known area."""
    plain = quantity(name)
    label = _APPARENT.get(name, plain.label)
    if not per_area:
        return replace(plain, label=label)
    label = _as_density(label) if plain.unit == "A" else label
    return replace(plain, label=label, unit=_PER_AREA_UNITS.get(plain.unit, plain.unit))


def per_area_heading(heading: str) -> str:
    """An axis label for a current density: "Current (A)" becomes "Current density (A/cm²)"."""
    label, _, unit = heading.removesuffix(")").rpartition(" (")
    if not label or unit not in _PER_AREA_UNITS:
        return heading
    label = _as_density(label) if unit[0] == "A" else label
    return f"{label} ({_PER_AREA_UNITS[unit]})"


def _as_density(label: str) -> str:
    return re.sub(r"\bI\b", "J", re.sub(r"\b([Cc]urrent)\b(?! density)", r"\1 density", label))


def quoted(name: str, value: Value, *, concise: bool = False) -> str:
    """A value as every view shows it, without its unit: see ERROR_LEGEND."""
    if is_factor(name, value):
        log_error = value.total_error / value.value
        digits = 2 if log_error < math.log(10) else 1
        return f"{number_text(value.value, digits)} {factor_text(log_error)}"
    if not value.total_error:
        return number_text(value.value, _MOST_DIGITS)
    text = format_value(value, total=True, concise=concise)
    return re.sub(r"e(-?\d+)$", lambda m: f"×{power_of_ten(int(m[1]))}", text).replace("-", "−")


def true_barrier_message(barriers: dict[str, Value]) -> Message:
    """From an answer's `barriers`, of which it has one or both."""
    places = {"barrier_300K_eV": "300 K", "barrier_eV": "0 K"}
    texts = (
        f"{quoted(key, barriers[key])} eV at {at}" for key, at in places.items() if key in barriers
    )
    return Message("barrier_found", barriers=" and ".join(texts))


def is_factor(name: str, value: Value) -> bool:
    """Whether "±" would misdescribe the error."""
    logarithmic = value.logarithmic or quantity(name).logarithmic
    return logarithmic and value.total_error > _FACTOR_LOG_ERROR * value.value > 0


def factor_text(log_error: float) -> str:
    factor = math.exp(min(log_error, _LARGEST_LOG_ERROR))
    return f"×/÷ {number_text(factor, 3 if log_error < _FACTOR_LOG_ERROR else 2)}"


def number_text(number: float, digits: int = 3) -> str:
    """So many significant digits, written as in a paper: 430 and 4.3×10⁻⁷, never 4.3e+02."""
    if not math.isfinite(number):
        return "unknown"
    mantissa, exponent = f"{number:.{digits - 1}e}".split("e")
    if -4 <= int(exponent) <= 4:
        return f"{float(f'{mantissa}e{exponent}') + 0.0:.12g}".replace("-", "−")
    return f"{float(mantissa):.12g}×{power_of_ten(int(exponent))}".replace("-", "−")


def current_text(current_A: float) -> str:
    """Roughly, as an operator would say it: 0.7 nA, 20 pA."""
    rough_A = float(f"{current_A:.0e}")
    prefixes = ((1e-3, "m"), (1e-6, "µ"), (1e-9, "n"), (1e-12, "p"))
    unit_A, prefix = next((one for one in prefixes if rough_A >= 0.29 * one[0]), (1e-15, "f"))
    return f"{number_text(rough_A / unit_A, 1)} {prefix}A"


def typeset(text: str) -> str:
    """A message, with the numbers that Python wrote as 4.3e+02 written as in a paper."""
    number = r"(?<![\w.\-])-?\d(?:\.\d+)?e[-+]\d{2,3}(?!\w|\.\w)"
    return re.sub(number, lambda found: number_text(float(found[0]), 6), text)


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def format_value(value: Value, *, total: bool = False, concise: bool = False) -> str:
    """The value and its error in plain text, without a unit.

    It is rounded to two digits of the error, but to no more than four of its own. The error is
    the standard error, or with `total` both errors together. `concise` writes 0.7203 ± 0.0035 as
    0.7203(35); an error that straddles the point keeps it: 12.3(1.5).
    """
    number, error = value.value, value.total_error if total else value.stderr
    if not error or not math.isfinite(error):
        return f"{number:.4g}"
    magnitude = math.floor(math.log10(max(abs(number), error)))
    second_digit = math.floor(math.log10(float(f"{error:.1e}"))) - 1
    last_digit = max(second_digit, magnitude + 1 - _MOST_DIGITS)
    if last_digit > second_digit:  # An error that loses a digit must not shrink by it.
        error = math.ceil(float(f"{error / 10.0**last_digit:.1e}")) * 10.0**last_digit
    exponent = 0 if -3 <= magnitude <= 4 else magnitude
    decimals = max(exponent - last_digit, 0)
    shown = (round(number, -last_digit) + 0.0, round(error, -last_digit))
    digits, spread = (f"{part / 10.0**exponent:.{decimals}f}" for part in shown)
    power = f"e{exponent}" if exponent else ""
    if concise:
        return f"{digits}({spread.lstrip('0.')}){power}"
    return f"({digits} ± {spread}){power}" if power else f"{digits} ± {spread}"
