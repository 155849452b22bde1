"""Copper-constantan (type T) thermocouples on ITS-90.

The coefficients are those of NIST Monograph 175 (Burns et al., 1993): millivolts against degrees
Celsius, with the reference junction at 0 °C.
"""

ZERO_CELSIUS_K = 273.15
LOWEST_K = ZERO_CELSIUS_K - 270.0
HIGHEST_K = ZERO_CELSIUS_K + 400.0

_BELOW_ZERO = (
    0.387481063640e-01,
    0.441944343470e-04,
    0.118443231050e-06,
    0.200329735540e-07,
    0.901380195590e-09,
    0.226511565930e-10,
    0.360711542050e-12,
    0.384939398830e-14,
    0.282135219250e-16,
    0.142515947790e-18,
    0.487686622860e-21,
    0.107955392700e-23,
    0.139450270620e-26,
    0.797951539270e-30,
)
_ABOVE_ZERO = (
    0.387481063640e-01,
    0.332922278800e-04,
    0.206182434040e-06,
    -0.218822568460e-08,
    0.109968809280e-10,
    -0.308157587720e-13,
    0.454791352900e-16,
    -0.275129016730e-19,
)


def type_t_mV(temperature_K: float, reference_K: float = ZERO_CELSIUS_K) -> float:
    """The voltage of a junction at `temperature_K` against one at `reference_K`."""
    return _against_ice_mV(temperature_K) - _against_ice_mV(reference_K)


def type_t_K(voltage_mV: float, reference_K: float = ZERO_CELSIUS_K) -> float | None:
    """The temperature that gives this voltage, or None if none does.

    Solves the reference function, because NIST's inverse polynomial stops at 73 K.
    """
    target_mV = voltage_mV + _against_ice_mV(reference_K)
    low_K, high_K = LOWEST_K, HIGHEST_K
    if not _against_ice_mV(low_K) <= target_mV <= _against_ice_mV(high_K):
        return None
    while high_K - low_K > 1e-5:
        middle_K = (low_K + high_K) / 2
        if _against_ice_mV(middle_K) < target_mV:
            low_K = middle_K
        else:
            high_K = middle_K
    return round((low_K + high_K) / 2, 4)


def _against_ice_mV(temperature_K: float) -> float:
    celsius = temperature_K - ZERO_CELSIUS_K
    total = 0.0
    for coefficient in reversed(_BELOW_ZERO if celsius < 0 else _ABOVE_ZERO):
        total = (total + coefficient) * celsius
    return total
