"""One I-V sweep that needs nothing but PyMeasure's own Worker or ManagedWindow."""

import logging
import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from pymeasure.experiment import (
    BooleanParameter,
    FloatParameter,
    IntegerParameter,
    Metadata,
    Parameter,
    Procedure,
)

from drivers import ConfigError, InstrumentError, RealClock
from procedures.events import Activity, Event, Notice
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.execution import Row, run_procedure
from procedures.safety.custody import Custody
from procedures.safety.limits import clear_to_run, require_consent
from procedures.settings.bench import Bench, load_bench, parse_bench
from procedures.settings.plan import source_settings
from procedures.settings.recipe import HIGH_VOLTAGE_V, Recipe, parse_recipe
from procedures.steering.context import RunContext
from procedures.steering.control import RunControl, Stopped
from procedures.storage.manifest_file import new_manifest
from procedures.storage.place import Place
from procedures.storage.run_folder import RunFolder
from procedures.sweep import SweepProcedure
from procedures.temperature import SettleProcedure
from schottky.physics import ROOM_K

log = logging.getLogger(__name__)

_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}
_SWEEP_KEYS = ("start_V", "stop_V", "step_V", "compliance_A", "nplc", "averages", "four_wire")


class IVProcedure(Procedure):
    """Connects, optionally settles at a setpoint, sweeps, and leaves the bench safe.

    PyMeasure allows no parameter to be None, so empty text or 0 K stands for "not given".
    docs/pymeasure.md describes each parameter.
    """

    DATA_COLUMNS: ClassVar = list(SweepProcedure.DATA_COLUMNS)

    model = Parameter("Source model", default="")
    address = Parameter("Source address", default="")
    start_V = FloatParameter("Start", units="V")
    stop_V = FloatParameter("Stop", units="V")
    step_V = FloatParameter("Step", units="V", default=0.01)
    compliance_A = FloatParameter("Current limit", units="A")
    nplc = FloatParameter("NPLC", default=1.0)
    averages = IntegerParameter("Averages", default=1)
    four_wire = BooleanParameter("Four-wire", default=False)
    rear_terminals = BooleanParameter("Rear terminals", default=False)
    controller = Parameter("Controller profile", default="")
    controller_address = Parameter("Controller address", default="")
    setpoint_K = FloatParameter("Setpoint", units="K", default=0.0)
    tolerance_K = FloatParameter("Tolerance", units="K", default=0.3)
    hold_s = FloatParameter("Hold", units="s", default=300.0)
    keep_heater_on = BooleanParameter("Keep the heater on", default=False)
    ambient_K = FloatParameter("Ambient", units="K", default=0.0)
    bench_file = Parameter("Bench file", default="")
    allow_high_voltage = BooleanParameter(f"Allow over {HIGH_VOLTAGE_V:g} V", default=False)
    simulated = Metadata("Simulated", default=False)

    def __init__(self, **parameters: object) -> None:
        super().__init__(**parameters)
        # PyMeasure would drop a mistyped limit in silence.
        if unknown := parameters.keys() - self.parameter_objects().keys():
            raise TypeError(
                f"IVProcedure has no parameter {', '.join(sorted(unknown))}. "
                f"It takes {', '.join(self.parameter_objects())}."
            )

    def startup(self) -> None:
        self.simulated = self._bench().simulation is not None

    def execute(self) -> None:
        """The bench is left safe here: the Worker hangs if `shutdown` raises."""
        recipe = self._recipe()
        bench, plan = clear_to_run(recipe, self._bench())
        require_consent(recipe.sweep, bool(self.allow_high_voltage))
        context = RunContext(RealClock(bench.speed), control=_WorkerControl(self.should_stop))
        context.listeners.add(_log_event)
        is_real = bench.simulation is None
        with Custody(
            recipe, bench, context, "a PyMeasure procedure", keep_awake=is_real
        ) as custody:
            # PyMeasure writes the points, so this folder is never begun.
            unused = RunFolder(Place(custody.folder), new_manifest(recipe, bench))
            outcome = custody.keep(partial(self._measure, ActiveRun(recipe, plan, custody, unused)))
        if outcome.dangers:
            raise InstrumentError(" ".join(outcome.dangers)) from outcome.error
        if isinstance(outcome.error, Stopped):
            log.warning("Aborted.")
        elif outcome.error:
            raise outcome.error

    def _measure(self, run: ActiveRun) -> None:
        custody = run.custody
        custody.lock()
        custody.take()
        run.instruments.source.rehearse(source_settings(run.recipe.sweep))
        custody.wait_for_guardian()
        held_K, swing_K = None, 0.0
        if settings := run.recipe.temperature:
            custody.take_heater()
            run_procedure(settled := SettleProcedure(run, settings, 0))
            held_K = settled.floor_K or settled.setpoint_K
            if settled.floor_K:
                log.warning("The cryostat gets no colder than %.1f K: sweeping there.", held_K)
            elif settled.swing:
                swing_K = settled.swing.amplitude_K
                log.warning("The controller oscillates by %.2g K either way.", swing_K)
        has_sensor = run.watch.has_sensor
        sweep = SweepProcedure.at(run, None if has_sensor else self.ambient_K or ROOM_K, held_K)
        sweep.swing_K = swing_K
        # An assumed temperature must not be filed as if it were known.
        unknown = {} if has_sensor or self.ambient_K else {"Temperature (K)": math.nan}
        points = 0

        def pass_on(row: Row) -> None:
            nonlocal points
            points += 1
            self.emit("results", {**row, **unknown})
            self.emit("progress", 100 * points / run.plan.points_per_sweep)

        run_procedure(sweep, pass_on)

    def _recipe(self) -> Recipe:
        sweep = {key: getattr(self, key) for key in _SWEEP_KEYS}
        tables: dict[str, Any] = {
            "sample": {"ambient_K": self.ambient_K or None},
            "sweep": sweep | {"terminals": "rear" if self.rear_terminals else "front"},
            "run": {"heater_after_finish": "hold" if self.keep_heater_on else "off"},
        }
        if self.setpoint_K:
            tables["temperature"] = {
                "setpoints_K": [self.setpoint_K],
                "mode": "controller",
                "tolerance_K": self.tolerance_K,
                "hold_s": self.hold_s,
            }
        return parse_recipe(tables, "IVProcedure")

    def _bench(self) -> Bench:
        tables = {}
        if self.bench_file:
            tables = load_bench(self.bench_file).model_dump(exclude_unset=True, exclude_none=True)
        given = {
            "source": {"model": self.model, "address": self.address},
            "controller": {"profile": self.controller, "address": self.controller_address},
        }
        for role, keys in given.items():
            if table := tables.get(role, {}) | {key: text for key, text in keys.items() if text}:
                tables[role] = table
        if "source" not in tables:
            raise ConfigError("IVProcedure needs the source's model and address, or a bench_file.")
        if self.setpoint_K and "controller" not in tables:
            raise ConfigError("A setpoint needs controller and controller_address.")
        return parse_bench(tables, "IVProcedure")


class _WorkerControl(RunControl):
    """Every checkpoint, inside the drivers' waits too, heeds the Worker's abort."""

    def __init__(self, should_stop: Callable[[], bool]) -> None:
        super().__init__()
        self._should_stop = should_stop

    def checkpoint(self) -> None:
        if self._should_stop():
            self.stop()
        super().checkpoint()


def _log_event(event: Event) -> None:
    if isinstance(event, Notice):
        log.log(_LEVELS[event.level], "%s", event.text)
    elif isinstance(event, Activity):
        log.info("%s", event.text)
