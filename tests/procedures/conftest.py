from contextlib import ExitStack

import pytest

from sim_instruments import SimulatedBench, SteppedClock
from tests.procedures.nights import Night


@pytest.fixture
def night_on(tmp_path):
    """Makes a Night on a simulated bench with these options."""
    with ExitStack() as stack:

        def make(**options):
            simulator = stack.enter_context(SimulatedBench(clock=SteppedClock(), **options))
            return Night(simulator, tmp_path / "run")

        yield make


@pytest.fixture
def night(night_on):
    return night_on()
