"""The night's loop: one setpoint after another, and the answer to trouble at each."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial

from procedures.live.hands import Hands
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.approach import Swing
from procedures.measuring.connecting import DeviceOutOfReach, connect
from procedures.measuring.drift import Rerouted
from procedures.measuring.execution import SetpointGivenUp, run_procedure
from procedures.run.changing import point_name
from procedures.run.contact_history import ContactHistory
from procedures.run.device_sweeps import give_up, sweep_device
from procedures.run.pausing import sit_out_pause
from procedures.run.preparing import prepare, wind_up
from procedures.run.reaching import Reaching
from procedures.run.recognising import Recogniser
from procedures.run.recovery import persist
from procedures.run.there_and_back import compare_with_way_there, tell_largest_lag
from procedures.run.time_left import TimeLeft
from procedures.run.verdict import Steps, count_done, revisits, steps_left
from procedures.steering.control import Hurried, Replanned, Skipped
from procedures.storage.manifest import (
    CONTACT_FAULTS,
    EXTRA,
    Point,
    SweepRecord,
    SweepStatus,
    Trouble,
)
from procedures.sweep import Excursion
from procedures.temperature import RETUNE, ManualProcedure, TemperatureProcedure

_MOST_EXCURSIONS = 3
# A smaller miss may be the controller's own offset, so colder setpoints are still tried.
_SURE_FLOOR_K = 3.0
# A floor this near to one already swept is the same floor.
_SAME_FLOOR_K = 1.0


def measure_setpoints(
    run: ActiveRun,
    hands: Hands,
    on_complete: Callable[[SweepRecord], None],
    with_changes: Callable[[ActiveRun], ActiveRun],
) -> None:
    """Measure what is left of the plan. Raises Stopped, RunFailed or InstrumentError.

    `with_changes` stores the changes that are waiting, and returns the run as it then is.
    """
    night = _Night(run, hands, on_complete)
    while True:
        with suppress(Replanned, Hurried):
            night.measure(run := with_changes(run))
            if run.context.control.close_changes():
                return


class _Night:
    """What has been learnt of the contacts and the cryostat outlasts a change of plan."""

    def __init__(
        self, run: ActiveRun, hands: Hands, on_complete: Callable[[SweepRecord], None]
    ) -> None:
        self._run, self._context, self._on_complete = run, run.context, on_complete
        self._contacts: dict[str | None, ContactHistory] = defaultdict(ContactHistory)
        #: The points that a bad contact has cost. Only a resume tries them again unasked.
        self._faulted: list[SweepRecord] = []
        #: The devices that are to have those points back, after a pause.
        self._mended: set[str | None] = set()
        self._hands, self._reaching = hands, Reaching(run)
        self._floor_K: float | None = None
        self._swept_floor_K: float | None = None
        self._told_of_hunting = False
        self._time_left, self._recogniser = TimeLeft(run), Recogniser(run)
        run.context.listeners.add(self._time_left)

    def measure(self, run: ActiveRun) -> None:
        run = self._run = replace(run, sit_out_pause=self._sit_out_pause)
        control = self._context.control
        self._time_left.follow_plan(run)
        self._faulted = [one for one in self._faulted if one.device not in self._mended]
        self._mended.clear()
        steps = steps_left(run.folder.manifest, run.recipe, self._faulted_points())
        unprepared = {name for names in steps.values() for name in names}
        unprepared = unprepared or set(run.recipe.device_names)
        while steps or control.wants_sweep_now:
            steps = {index: steps[index] for index in self._reaching.in_order(run, steps)}
            index, names = next(iter(steps.items()), (EXTRA, []))
            now = control.wants_sweep_now
            with control.sweeping_now() if now else nullcontext():
                if unprepared:
                    prepare(run, self._contacts, unprepared)
                    unprepared = set()
                self._estimate(steps)
                control.forget_skip()
                is_revisit = index in self._revisits(steps)
                (self._measure_now if now else self._measure_step)(index, names)
            if not names:
                steps.pop(index, None)
                if is_revisit:
                    self._drop_revisits_in_vain(steps)
            self._drop_below_floor(steps)
        self._estimate(steps)
        tell_largest_lag(run)
        wind_up(run)
        self._time_left.finish()

    def _sit_out_pause(self) -> None:
        self._recogniser.note_break()
        sit_out_pause(self._run, self._hands, self._contacts, self._mended)
        left_out = {name for name, history in self._contacts.items() if history.failed_check}
        if self._mended or left_out:
            self._mended |= left_out
            raise Replanned

    def _revisits(self, steps: Steps) -> set[int]:
        return revisits(self._run.folder.manifest, self._run.recipe, steps)

    def _estimate(self, steps: Steps) -> None:
        """The way back for a device that has failed counts only once that device works again."""
        contacts, unsure = self._contacts, self._revisits(steps) - set(list(steps)[:1])
        due = [
            index
            for index, names in steps.items()
            if any(
                contacts[name].has_worked if index in unsure else not contacts[name].failed_check
                for name in names
            )
        ]
        done = count_done(self._run.folder.manifest, self._run.recipe, steps)
        self._time_left.begin_step(due, done)

    def _drop_revisits_in_vain(self, steps: Steps) -> None:
        """A device that was gone back for, and is still dead, is not worth more of the night."""
        for index in self._revisits(steps):
            if all(self._contacts[name].fault for name in steps[index]):
                self._faulted += [self._blank(index, name) for name in steps.pop(index)]

    def _measure_step(self, index: int, names: list[str | None]) -> None:
        """Each device leaves `names` once it has its sweep, or run.json says why it has none."""
        for name in list(names):
            if failed := self._contacts[name].failed_check:
                names.remove(name)
                self._faulted.append(give_up(self._run, self._blank(index, name), *failed))
        try:
            if names:
                self._measure_through_excursions(index, names)
                self._time_left.step_measured()
        except (Hurried, Rerouted):
            pass
        except Skipped:
            skipped = f"The sweep at {self._name(index)} was skipped by the operator."
            self._context.notice("warning", skipped)
            self._give_up(index, names, "skipped", skipped)
        except SetpointGivenUp as reason:
            self._context.alert(str(reason))
            self._give_up(index, names, "unreached", str(reason))

    def _measure_now(self, index: int, names: list[str | None]) -> None:
        """Within tolerance it ends the wait. Otherwise the sweeps are extra, and the plan stays."""
        run, control = self._run, self._context.control
        everyone = [n for n in run.recipe.device_names if not self._contacts[n].failed_check]
        may_count = bool(names) and not control.paused
        with suppress(Skipped):
            if may_count and persist(run, partial(self._reaching.is_there, run, index), Skipped):
                blank, everyone = self._blank(index), [n for n in names if n in everyone]
            else:
                blank = self._blank(EXTRA)
            if run.plan.mode in ("controller", "drift", "knob"):
                blank.trouble = "unsettled"
                blank.message = "Taken at the operator's request, without waiting to settle."
            left = list(everyone)
            try:
                persist(run, partial(self._sweep_as_it_is, blank, left), Skipped)
            finally:
                if blank.index != EXTRA:
                    names[:] = [name for name in names if name in left or name not in everyone]

    def _sweep_as_it_is(self, blank: SweepRecord, names: list[str | None]) -> None:
        run, typed = self._run, None
        if run.plan.mode == "manual" and run.recipe.temperature:
            run_procedure(typed := ManualProcedure.as_it_is(run, run.recipe.temperature))
        self._sweep_each(blank, names, typed)

    def _drop_below_floor(self, steps: Steps) -> None:
        if (floor_K := self._floor_K) is None:
            return
        # A setpoint at the floor itself may still come within tolerance.
        lowest_K, setpoints_K = floor_K - _SAME_FLOOR_K, self._run.plan.setpoints_K
        for index in [index for index in steps if (setpoints_K[index] or floor_K) < lowest_K]:
            dropped = f"Dropped: the cryostat gets no colder than {floor_K:.1f} K."
            self._give_up(index, steps.pop(index), "unreached", dropped, "floor")

    def _measure_through_excursions(self, index: int, names: list[str | None]) -> None:
        excursions: dict[int, int] = defaultdict(int)
        attempt = partial(self._reach_and_sweep, index, names, tuple(names))
        # Counted anew whenever a device has got its sweep.
        while excursions[len(names)] < _MOST_EXCURSIONS:
            try:
                return persist(self._run, attempt, Skipped, Hurried)
            except Excursion as excursion:
                excursions[len(names)] += 1
                self._context.notice("warning", f"At {self._name(index)}: {excursion}")
        raise SetpointGivenUp(
            f"The temperature would not stay at {self._name(index)} in {_MOST_EXCURSIONS} sweeps. "
            "Tune the controller, or raise excursion_K."
        )

    def _reach_and_sweep(
        self, index: int, names: list[str | None], everyone: tuple[str | None, ...]
    ) -> None:
        run, reached, blank = self._run, None, self._blank(index)
        if settings := run.recipe.temperature:
            reached = self._reaching.reach(self._with_thermometer_diode(names), settings, index)
            blank.heading = self._reaching.heading(run, settings, index)
        floor_K = reached.floor_K if reached else None
        if reached and floor_K:
            self._note_floor(blank, reached.setpoint_K, floor_K)
        elif reached and reached.swing:
            self._note_swing(blank, reached.swing)
        if not floor_K or abs(floor_K - (self._swept_floor_K or 0)) >= _SAME_FLOOR_K:
            self._sweep_each(blank, names, reached)
        if floor_K:
            faulted = self._faulted_points()
            names[:] = [name for name in everyone if (index, name) not in faulted]
            if names:
                self._swept_floor_K = floor_K
            self._give_up(index, names, "unreached", "The cryostat gets no colder.", "floor")

    def _with_thermometer_diode(self, names: list[str | None]) -> ActiveRun:
        """Settling by the sample goes by the first device that is sound and can be connected."""
        run, settings = self._run, self._run.recipe.temperature
        by_sample = settings and settings.settle_by == "sample" and run.plan.mode == "controller"
        if not (by_sample and run.recipe.devices):
            return run
        for name in self._in_turn(names):
            if self._contacts[name].fault is None:
                with suppress(DeviceOutOfReach):
                    connect(run.on(name))
                    return run.on(name)
        return run

    def _sweep_each(
        self, blank: SweepRecord, names: list[str | None], reached: TemperatureProcedure | None
    ) -> None:
        with self._context.control.sweeping():
            for name in self._in_turn(names):
                own = blank.model_copy(update={"device": name})
                record = sweep_device(self._run.on(name), self._contacts[name], own, reached)
                names.remove(name)
                if record.status == "complete":
                    self._contacts[name].has_worked = True
                    changed = self._recogniser.judge(self._run, record)
                    changed += compare_with_way_there(self._run, record)
                    for one in (*changed, record):
                        self._on_complete(one)
                elif record.status in CONTACT_FAULTS:
                    self._faulted.append(record)

    def _in_turn(self, names: list[str | None]) -> list[str | None]:
        """The device under the probe goes first, which saves the operator one move a setpoint."""
        return sorted(names, key=lambda name: name != self._context.control.probe_on)

    def _note_floor(self, record: SweepRecord, setpoint_K: float, floor_K: float) -> None:
        record.trouble = "floor"
        record.message = (
            f"The cryostat has levelled out at {floor_K:.1f} K and does not reach {setpoint_K:g} K."
        )
        dropping = ""
        if floor_K - setpoint_K > _SURE_FLOOR_K:
            self._floor_K, dropping = floor_K, ", and colder setpoints are dropped"
        self._context.alert(
            f"{record.message} One sweep is taken there{dropping}. "
            "Check the vacuum, the radiation shield and the compressor, then resume."
        )

    def _note_swing(self, record: SweepRecord, swing: Swing) -> None:
        record.trouble = "hunting"
        record.temperature_swing_K = round(swing.amplitude_K, 3)
        record.temperature_error_K = round(swing.rms_K, 3)
        record.message = (
            f"The controller oscillates by {swing.amplitude_K:.2g} K either way about "
            f"{record.setpoint_K:g} K, every {swing.period_s:.0f} s. The sweep is taken, with "
            f"that swing in its temperature's error. {RETUNE}"
        )
        if self._told_of_hunting:
            self._context.notice("info", record.message)
        else:
            self._context.alert(record.message)
        self._told_of_hunting = True

    def _give_up(
        self,
        index: int,
        names: list[str | None],
        status: SweepStatus,
        message: str,
        trouble: Trouble | None = None,
    ) -> None:
        for name in self._in_turn(names):
            give_up(self._run, self._blank(index, name), status, message, trouble)
        names.clear()

    def _faulted_points(self) -> set[Point]:
        return {record.point for record in self._faulted if not record.again}

    def _blank(self, index: int, device: str | None = None) -> SweepRecord:
        setpoint_K = None if index == EXTRA else self._run.plan.setpoints_K[index]
        return SweepRecord(index=index, setpoint_K=setpoint_K, device=device, status="running")

    def _name(self, index: int) -> str:
        return point_name(self._blank(index))
