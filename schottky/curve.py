"""One I-V curve, as it was measured."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Curve:
    """Readings in the order they were taken, with what their file says about them."""

    voltage_V: NDArray[np.float64]
    current_A: NDArray[np.float64]
    temperature_K: float | None = None
    #: Unique within one analysis: the file, and the curve's label where a file holds several.
    source: str = "curve"
    #: Where the temperature came from, in plain words.
    temperature_origin: str | None = None
    #: How far the temperature moved during the sweep, highest minus lowest.
    temperature_drift_K: float | None = None
    #: True for each reading that the instrument flagged as limited.
    in_compliance: NDArray[np.bool_] | None = None
    area_cm2: float | None = None
    richardson_A_cm2_K2: float | None = None
    simulated: bool = False
    #: What the reader did or assumed, in plain words.
    notes: tuple[str, ...] = ()
