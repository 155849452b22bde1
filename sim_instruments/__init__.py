"""Simulated instruments at wire level, with the cryostat and the sample behind them."""

from sim_instruments.bench import CONTROLLERS, SOURCES, THERMOMETERS, SimulatedBench
from sim_instruments.clocks import ScaledClock, SteppedClock
from sim_instruments.faults import FAULTS
from sim_instruments.samples import SAMPLES

__all__ = [
    "CONTROLLERS",
    "FAULTS",
    "SAMPLES",
    "SOURCES",
    "THERMOMETERS",
    "ScaledClock",
    "SimulatedBench",
    "SteppedClock",
]
