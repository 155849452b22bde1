"""The small diode that every sample file holds, and helpers to write and check it."""

import math
from pathlib import Path

import numpy as np

from schottky import read_curves

DATA = Path(__file__).with_name("data")
VOLTS = [round(0.05 * step, 2) for step in range(1, 9)]


def amps(volts, kelvin=300):
    saturation = 1e-9 * (kelvin / 300) ** 20
    return float(f"{saturation * math.expm1(volts / (1.1 * 8.617333e-5 * kelvin)):.4e}")


def rows(pattern, kelvin=300):
    """A line for each point: {v} volts, {i} amperes, {j} amperes at 350 K, {n} counting from 1."""
    points = [(v, amps(v, kelvin), amps(v, 350)) for v in VOLTS]
    return "".join(
        pattern.format(n=n, v=v, i=i, j=j, mv=round(v * 1e3), ma=i * 1e3, ua=i * 1e6, w=v + 0.01)
        + "\n"
        for n, (v, i, j) in enumerate(points, 1)
    )


def read_text(folder, text, name="iv.txt", write_as="utf-8", **options):
    path = folder / name
    path.write_bytes(text.encode(write_as))
    return read_curves(path, **options)


def assert_diode(curves, *kelvins):
    """The curves are the diode's at these temperatures, by default once at 300 K."""
    kelvins = kelvins or (300,)
    assert len(curves) == len(kelvins), [curve.source for curve in curves]
    for curve, kelvin in zip(curves, kelvins, strict=True):
        np.testing.assert_allclose(curve.voltage_V, VOLTS, rtol=1e-9, atol=0)
        np.testing.assert_allclose(
            curve.current_A, [amps(v, kelvin) for v in VOLTS], rtol=1e-9, atol=0
        )
