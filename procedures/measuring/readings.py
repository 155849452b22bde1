"""Gentle, fault-tolerant use of the source, shared by the sweep and the contact check."""

from drivers import LinkError, Reading, SettingsLostError, SourceMeter
from procedures.events import Ramping
from procedures.settings.recipe import SweepSettings, steps
from procedures.steering.context import RunContext

_RAMP_DWELL_S = 0.01
_RETRIES = 2


def ramp_from_zero(
    source: SourceMeter, sweep: SweepSettings, to_V: float, context: RunContext
) -> None:
    """Stops one step short: the first reading takes the last."""
    for number, voltage_V in enumerate(steps(0.0, to_V, sweep.ramp_step_V)[1:-1], 1):
        # Only a reading shows a sense lead that is off. Steps 1, 2, 4, 8... cost little time.
        if sweep.four_wire and number.bit_count() == 1:
            measure_point(source, voltage_V, context)
        else:
            source.set_voltage(voltage_V)
        context.emit(Ramping(voltage_V, to_V))
        context.wait(_RAMP_DWELL_S)


def measure_point(source: SourceMeter, voltage_V: float, context: RunContext) -> Reading:
    """A lost or garbled reply is measured again, if the instrument still has our settings."""
    for _ in range(_RETRIES):
        context.checkpoint()
        try:
            return source.measure(voltage_V)
        except SettingsLostError:
            raise
        except LinkError as error:
            source.verify()
            context.notice("info", f"Measuring {voltage_V:g} V again. {error}")
    return source.measure(voltage_V)
