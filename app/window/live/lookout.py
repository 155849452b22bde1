"""Keep the temperature on view after a run, without keeping the instruments."""

import math
from functools import partial

from PyQt6.QtCore import QObject

from app.window.run.status_panel import StatusPanel
from app.window.widgets.background import Soon, Worker
from app.window.widgets.qt import Child
from drivers import RealClock
from procedures import Bench, parse_bench
from procedures.events import HeaterChanged
from procedures.live.glance import glance
from procedures.live.hands import REHEARSAL_SPEED
from sim_instruments import SimulatedBench

_INTERVAL_S = 3


class Lookout(Child):
    """It gives up, with a blank readout, once the instruments are taken or do not answer."""

    def __init__(self, parent: QObject, status: StatusPanel) -> None:
        super().__init__(parent)
        self._status, self._worker = status, Worker(self)
        self._watched: tuple[Bench, SimulatedBench | None] | None = None
        self._next = Soon(self, 1000 * _INTERVAL_S, self._look)

    def watch(self, bench: Bench, simulator: SimulatedBench | None) -> None:
        """A dry run's `simulator` must have stopped serving."""
        if bench.controller or bench.thermometer:
            self._watched = bench, simulator
            self._look()

    def stop(self) -> None:
        self._next.stop()
        if self._watched:
            self._watched = None
            self._status.show_temperature(None, None)
            self._status.forget_heater(unless_unsure=True)

    def _look(self) -> None:
        if watched := self._watched:
            show = partial(self._show, watched)
            self._worker.submit(partial(_glance, *watched), show, lambda _: show(None))

    def _show(self, watched: object, seen: tuple[float, HeaterChanged | None] | None) -> None:
        if watched is not self._watched:
            return
        if seen is None:
            self.stop()
            return
        temperature_K, heater = seen
        self._status.show_temperature(
            temperature_K, heater.setpoint_K if heater and heater.on else None
        )
        if heater and heater.confirmed:
            self._status.show_heater(heater)
        self._next.start()


def _glance(bench: Bench, simulator: SimulatedBench | None) -> tuple[float, HeaterChanged | None]:
    if simulator is None:
        return glance(bench, RealClock(bench.speed))
    with simulator:
        seen = glance(parse_bench(simulator.bench_table()), simulator.clock)
        if math.isinf(simulator.clock.speed):
            simulator.clock.sleep(_INTERVAL_S * REHEARSAL_SPEED)
    return seen
