"""One look at the cryostat, which holds no instrument for longer than that and sets nothing."""

from contextlib import ExitStack

from drivers import Clock
from procedures.events import HeaterChanged
from procedures.safety.instruments import Instruments
from procedures.safety.locks import borrow_instrument
from procedures.settings.bench import Bench
from procedures.steering.context import RunContext


def glance(bench: Bench, clock: Clock) -> tuple[float, HeaterChanged | None]:
    """The sample's temperature in K, and the heater. The bench must have a sensor.

    Raises ConfigError if a run has the instruments, or InstrumentError.
    """
    instruments = Instruments(bench, RunContext(clock))
    with ExitStack() as held:
        for address in {one.address for one in (bench.controller, bench.thermometer) if one}:
            held.enter_context(borrow_instrument(address))
        held.callback(instruments.close)
        sensor = instruments.thermometer if bench.thermometer else instruments.controller
        return sensor.read_temperature_K(), instruments.read_heater()
