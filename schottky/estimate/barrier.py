"""From a series' plateaus to its barrier, with an error that allows for what they cannot show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from schottky.curve import Curve
from schottky.estimate.averaging import Posterior, averaged
from schottky.estimate.causes import CAUSES, QUOTED_K, gain_on_cooling_K, straightening_K
from schottky.estimate.lowering import unlowered
from schottky.estimate.plateau import Plateau
from schottky.materials import Material, sample_of
from schottky.options import Options
from schottky.physics import BOLTZMANN_V_K, Array
from schottky.results import Value

#: Above this slope, which is n = 1.67, the first-order causes no longer hold.
_STEEPEST = 0.4
_FEWEST, _MOST = 3, 16
#: Where the doping is not given: 1e15 to 8e17, and within a factor of 4.5 of 1e16 as a rule.
_DOPINGS_CM3 = {1e16 * 3.0**step: -((step * math.log(3) / 1.5) ** 2) / 2 for step in range(-2, 5)}
#: Where the material is not given. Its constants lie between those of silicon and GaN.
_TYPICAL = Material(math.nan, "typical", 11.0, 8.0, 0.2, 0.4)
#: ln(S A* / 1 A/K2) where either is unknown, and how far it may be off.
_USUAL_LOG_EMISSION, _UNKNOWN_LOG_EMISSION = math.log(0.1), 8.0
#: No estimate is better than this, since the lowering's form is not known.
_LEAST_ERROR_EV = {"barrier_300K_eV": 0.005, "barrier_eV": 0.01}
#: Errors for what a cause hides beyond first order: in eV for each unit of its coefficient. A
#: layer also weakens the current; a spread may be of patches, whose mean means little.
_HIDDEN_EV = {
    "layer": 0.25,
    "spread": 0.4 / (2 * BOLTZMANN_V_K * QUOTED_K),
    "pinched_spread": 0.1 / (2 * BOLTZMANN_V_K * QUOTED_K),
}
#: A lowering that rests on a guessed doping is in doubt by this further share.
_GUESSED_LOWERING = 0.35
#: A slope that lasts above this temperature, beyond the usual, is an interfacial layer's. The
#: causes then misread the series, by about so many eV for each unit of it.
_WARM_K, _USUAL_LASTING_SLOPE, _LAYER_EV = 250.0, 0.06, 1.0
#: On simulated diodes, the errors must be this much wider for two of them to cover 95 %.
_CALIBRATION = 1.25


@dataclass(frozen=True)
class Estimate:
    #: By name, "barrier_eV" and, if S A* is known, "barrier_300K_eV".
    barriers: dict[str, Value]
    posterior: Posterior
    #: Those that it rests on, coldest first.
    plateaus: tuple[Plateau, ...]
    #: The part of the slope that no warmth removes and the lowering does not give.
    lasting_slope: float


def estimate(
    found: Sequence[tuple[Curve, Plateau]],
    options: Options,
    *,
    lowered: bool = False,
    trust_emission: bool = True,
) -> Estimate:
    """From three plateaus or more.

    With `lowered`, the lowering is not added back. Without `trust_emission`, S A* is fitted.
    """
    curves, plateaus = zip(*_flattest(found), strict=True)
    kelvin, bias_V, level_eV, slope, doubt, drop_V = np.array(plateaus).T
    material, doping_cm3 = sample_of(curves)
    dopings = {0.0: 0.0} if lowered else {doping_cm3: 0.0} if doping_cm3 else _DOPINGS_CM3
    has_emission = all(one.area_cm2 and one.richardson_A_cm2_K2 for one in curves)
    given = math.hypot(options.area_uncertainty, options.richardson_uncertainty)
    trusted = has_emission and trust_emission
    sizes = {
        "emission": max(given, CAUSES["emission"].size) if trusted else _UNKNOWN_LOG_EMISSION,
        "lowering": CAUSES["lowering"].size * (1 if material else 2),
    }
    log_emission = _log_emission(curves, has_emission)
    # The bending, and so the lowering, needs S A*. Where that is fitted, a second pass has it.
    for _ in range(1 if trusted else 2):
        seen = (kelvin, bias_V, level_eV + BOLTZMANN_V_K * kelvin * log_emission, slope)
        by_doping = {
            one: (prior, unlowered(*seen, material or _TYPICAL, one))
            for one, prior in dopings.items()
        }
        posterior = averaged(by_doping, doubt, drop_V, sizes)
        log_emission = log_emission - posterior.mean(posterior.draws["emission"])

    draws = posterior.draws
    likeliest = by_doping[draws["doping_cm3"][posterior.weights.argmax()]][1]
    lasting = _lasting_slope(kelvin, likeliest.slope - 2 * doubt)
    hidden_eV = math.hypot(
        *(size * posterior.mean(draws[name]) for name, size in _HIDDEN_EV.items()),
        _LAYER_EV * max(lasting - _USUAL_LASTING_SLOPE, 0),
        0.0 if doping_cm3 else _GUESSED_LOWERING * float(likeliest.lowering_eV[-1]),
        # A thermometer that is wrong throughout scales every energy.
        options.temperature_uncertainty_K / kelvin.mean() * posterior.mean(draws["barrier"]),
    )
    cold = draws["cooling"] * gain_on_cooling_K(0) + draws["straightening"] * straightening_K(0)
    quoted = {"barrier_eV": draws["barrier"] + cold, "barrier_300K_eV": draws["barrier"]}
    barriers = {
        name: _value(posterior, quoted[name], math.hypot(hidden_eV, _LEAST_ERROR_EV[name]))
        for name in list(quoted)[: 1 + has_emission]
    }
    return Estimate(barriers, posterior, plateaus, lasting)


def _lasting_slope(kelvin: Array, slope: Array) -> float:
    """The least among the warm plateaus. Zero if the series has none."""
    warm = slope[kelvin > _WARM_K]
    return max(float(warm.min()), 0.0) if len(warm) else 0.0


def _flattest(found: Sequence[tuple[Curve, Plateau]]) -> list[tuple[Curve, Plateau]]:
    slopes = sorted(plateau.slope for _, plateau in found)
    steepest = max(_STEEPEST, slopes[_FEWEST - 1])
    kept = sorted((one for one in found if one[1].slope <= steepest), key=lambda one: one[1])
    return [kept[at] for at in np.unique(np.linspace(0, len(kept) - 1, _MOST).round().astype(int))]


def _log_emission(curves: Sequence[Curve], known: bool) -> Array:
    """ln(S A*). If it is not known, only the ratios of any areas count."""
    areas = np.array([one.area_cm2 or math.nan for one in curves])
    if known:
        return np.log(areas * [one.richardson_A_cm2_K2 for one in curves])
    return _USUAL_LOG_EMISSION + np.nan_to_num(np.log(areas / areas[0]))


def _value(posterior: Posterior, draws_eV: Array, hidden_eV: float) -> Value:
    stderr_eV = math.sqrt(posterior.variance(draws_eV))
    total_eV = _CALIBRATION * math.hypot(stderr_eV, hidden_eV)
    return Value(posterior.mean(draws_eV), stderr_eV, math.sqrt(total_eV**2 - stderr_eV**2))
