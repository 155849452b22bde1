"""Curves of known truth for the extraction's tests."""

import numpy as np

from benchmarks.known_diodes import Diode, Trial
from schottky.analysis import Options, analyze_curve
from schottky.curve import Curve

VOLTAGE_V = np.linspace(-0.2, 1.0, 201)
PLAIN = Diode(300, 0.75, 1.2, 20)
TWO_CONTACTS = Diode(300, 0.75, 1.2, 1e-6, low_barrier_eV=0.55, low_ideality=1.2)


def measured(diode=PLAIN, voltage_V=VOLTAGE_V, noise=0.002, seed=0):
    if not noise:
        return diode.current_A(voltage_V)
    return Trial(diode, voltage_V, noise).measure(np.random.default_rng(seed))


def curve(diode=PLAIN, voltage_V=VOLTAGE_V, current_A=None, *, noise=0.002, seed=0, **fields):
    if current_A is None:
        current_A = measured(diode, voltage_V, noise, seed)
    known = {
        "temperature_K": diode.temperature_K,
        "area_cm2": diode.area_cm2,
        "richardson_A_cm2_K2": diode.richardson,
    }
    return Curve(voltage_V, current_A, **known | fields)


def analyzed(*arguments, options=None, **keywords):
    return analyze_curve(curve(*arguments, **keywords), options or Options())


def run(method, diode=PLAIN, voltage_V=VOLTAGE_V, *, noise=0.002, seed=0, **keywords):
    """Call a method as a notebook would."""
    return method(
        voltage_V,
        measured(diode, voltage_V, noise, seed),
        diode.temperature_K,
        area_cm2=diode.area_cm2,
        richardson_A_cm2_K2=diode.richardson,
        **keywords,
    )


def numbers(result):
    return {name: value.value for name, value in result.values.items()}


def said(result):
    return " ".join(result.messages)
