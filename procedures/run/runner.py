"""A run from first contact to last word: its folder, its series and its results."""

import traceback
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from drivers import Clock, ConfigError, RealClock
from procedures.errors import RunFailed
from procedures.events import FolderMoved, Listener, RunChanged, RunEnded
from procedures.live.hands import Hands
from procedures.live.requests import Bias, clear_bias_in_run
from procedures.measuring.active_run import ActiveRun
from procedures.run.announcing import announce_settings, announce_start
from procedures.run.changing import Again, Change, change_record, check_change, require_changeable
from procedures.run.cut_off import safe_if_refused
from procedures.run.live_analysis import LiveAnalysis, load_methods
from procedures.run.logbook import log_event
from procedures.run.requests import FolderRequests
from procedures.run.setpoints import measure_setpoints
from procedures.run.status import note_event, stored_settings
from procedures.run.verdict import steps_left, verdict
from procedures.safety import notify
from procedures.safety.auto_resume import needs_an_operator
from procedures.safety.custody import Custody, Outcome, RunDuties
from procedures.safety.instruments import Instruments
from procedures.safety.limits import (
    bench_file_of,
    clear_to_resume,
    clear_to_run,
    remember_bench_file,
)
from procedures.safety.locks import claim, hold_bench, hold_folder
from procedures.safety.orders import Attempt
from procedures.settings.bench import Bench, Limits
from procedures.settings.plan import Plan
from procedures.settings.recipe import Recipe
from procedures.settings.samples import require_distinct_names
from procedures.steering.context import OnTraffic, RunContext
from procedures.steering.control import BY_THE_OPERATOR
from procedures.storage.manifest import RunStatus, read_manifest, timestamp
from procedures.storage.manifest_file import new_manifest, reopen_manifest
from procedures.storage.place import Place
from procedures.storage.progress import (
    RUNNER_NOTE,
    NoteWriter,
    is_stop_requested,
    withdraw_requests,
)
from procedures.storage.run_folder import (
    LOCK_NAME,
    RunFolder,
    append_log,
    post_dangers,
    require_space,
    require_unused,
)
from schottky.readers.run_folder import is_run_folder


class SeriesRunner:
    """Measures a recipe on a bench into a folder. Raises ConfigError if that cannot be done.

    With `resume`, the folder holds an earlier part of this run, whose limits hold too. So do any
    `limits`, and at each later resume those then in `bench_file`. `guard=False` starts no guardian
    process. `attempt` is the guardian's to give. A resume's recipe may differ from the stored
    one, and `again` names points that it is to measure anew.
    """

    def __init__(
        self,
        recipe: Recipe,
        bench: Bench,
        folder: Path | str,
        *,
        resume: bool = False,
        clock: Clock | None = None,
        guard: bool = True,
        keep_awake: bool = True,
        on_traffic: OnTraffic | None = None,
        limits: Limits | None = None,
        bench_file: Path | None = None,
        attempt: Attempt | None = None,
        again: Sequence[Again] = (),
    ) -> None:
        self._place = Place(Path(folder).resolve())
        with safe_if_refused(self.folder if resume else None, bench):
            bench, self.plan = clear_to_run(recipe, bench, *filter(None, [limits]))
            if resume:
                stored = stored_settings(self.folder)[1]
                bench, self.plan = clear_to_resume(recipe, bench, self.folder, stored, bench_file)
                require_changeable(read_manifest(self.folder), recipe, again)
            else:
                require_distinct_names(recipe.devices)
                require_unused(self.folder)
                sweeps = len(recipe.setpoints_K) * len(recipe.device_names)
                require_space(self.folder, self.plan, sweeps)
        self._recipe, self.bench, self._resume = recipe, bench, resume
        self._again, self._changed = again, list[str]()
        #: The latest settings that were accepted, stored yet or not.
        self._accepted = Change(recipe, bench, self.plan)
        self._guard, self._keep_awake = guard, keep_awake
        self._bench_file, self._attempt = bench_file, attempt
        self._context = RunContext(clock or RealClock(bench.speed), on_traffic)
        self.control = self._context.control
        self._custody = Custody(
            recipe, bench, self._context, "the run", guard=guard, keep_awake=keep_awake
        )
        self._hands = Hands(self._custody)
        self._record: RunFolder | None = None
        self._note: NoteWriter | None = None
        self._live_analysis: LiveAnalysis | None = None

    @property
    def folder(self) -> Path:
        """Where it is now: the run follows a folder that is renamed or moved."""
        return self._place()

    def subscribe(self, listener: Listener) -> None:
        """The listener is called on the run's own threads, and should return at once."""
        self._context.listeners.add(listener)

    def change(
        self,
        recipe: Recipe | None = None,
        limits: Limits | None = None,
        again: Sequence[Again] = (),
    ) -> Plan:
        """From any thread, while paused: go on with this recipe, and measure these points again.

        Raises ConfigError, and then nothing changes. `events.RunChanged` follows once it is stored.
        """
        if not (self.control.paused and self._record):
            raise ConfigError("A run can be changed only while it is paused. Pause it first.")
        change = check_change(self.folder, self._manifest, self._accepted, recipe, limits, again)
        if not self.control.offer_change(partial(self._store_change, change)):
            raise ConfigError("The run has ended. Resume it with the new settings.")
        self._accepted = change
        return change.plan

    def apply(self, bias: Bias, allow_high_voltage: bool = False) -> None:
        """From any thread, while paused: stream this bias until the next request of any kind.

        Raises ConfigError for one that is beyond the run's own sweep or limits.
        """
        recipe, bench, *_ = self._accepted
        self._hands.apply(bias, clear_bias_in_run(bias, bench, recipe), allow_high_voltage)

    def check_contacts(self) -> None:
        """From any thread, while paused. A diode that had failed, and passes, rejoins the run."""
        self._hands.check_contacts()

    def attend(self) -> None:
        """A program that has called this must go on calling it, or its bias goes off."""
        self._hands.attend()

    def run(self, after_results: Callable[[Path], object] | None = None) -> RunEnded:
        """Blocks until the run has ended and the bench is safe.

        Raises ConfigError, before any event, if the bench or the folder is taken. Every later
        fault is in the returned event. `after_results` is called before the notify command.
        """
        refusal = safe_if_refused(self.folder if self._resume else None, self.bench)
        with refusal, self._custody as custody, ExitStack() as held:
            custody.lock()
            self._claim_folder(held)
            outcome = custody.keep(self._measure)
            # A change that was accepted holds for the resume, however soon the run ended after it.
            with suppress(RunFailed):
                self.control.store_changes(last=True)
            custody.dismiss_guardian()
            ending = self._write_results(self._ending_of(outcome), after_results)
        if self._record is None:
            self._remove_unused_folder()
        if ending.reason != BY_THE_OPERATOR or ending.dangers:
            self._notifier.announce(ending)
        self._notifier.finish()
        self._context.emit(ending)
        return ending

    def _claim_folder(self, held: ExitStack) -> None:
        self._folder_is_new = not self.folder.exists()
        held.enter_context(hold_folder(self.folder))
        held.callback(lambda: self._note.finish() if self._note else None)
        command = self._recipe.run.notify_command
        if self._resume:
            self._manifest = reopen_manifest(self.folder, self.bench)
            self._changed = change_record(self._manifest, self._recipe, self._again)
            left = steps_left(self._manifest, self._recipe)
            require_space(self.folder, self.plan, sum(map(len, left.values())))
        else:
            require_unused(self.folder)
            notify.trust(command)
            self._manifest = new_manifest(self._recipe, self.bench)
        bench_file = self._bench_file or (
            self._resume and bench_file_of(self.folder, self._manifest)
        )
        self._manifest.run_id = self._manifest.run_id or uuid.uuid4().hex
        if bench_file:
            remember_bench_file(self._manifest, bench_file)
        if self._attempt is None:
            withdraw_requests(self.folder)
        elif is_stop_requested(self.folder):
            self.control.stop()
        self._notifier = notify.Notifier(command, self.folder, self._context.listeners)
        self.subscribe(self._notifier)
        self._brief_custody()

    def _brief_custody(self) -> None:
        recipe = self._recipe
        self._resumes_alone = recipe.run.auto_resume and not needs_an_operator(recipe, self.plan)
        duties = RunDuties(self.folder, self._notifier.command, self._resumes_alone, self._attempt)
        self._custody.follow(recipe, self.bench, duties)

    def _ending_of(self, outcome: Outcome) -> RunEnded:
        status: RunStatus = "stopped" if outcome.is_stop else "failed"
        reason = outcome.reason
        if outcome.error is None:
            status, reason = verdict(self._manifest, self._recipe)
        elif outcome.is_crash:
            with suppress(OSError):
                append_log(self.folder, "error", "".join(traceback.format_exception(outcome.error)))
            reason = f"{reason} The details are in run.log."
            if self._record and self._guard and self._resumes_alone:
                reason += " The run may resume by itself: `schottky status` tells."
        if outcome.dangers:
            status, reason = "failed", reason or "The bench could not be confirmed safe."
        return RunEnded(status, reason, None, outcome.dangers)

    def _measure(self) -> None:
        context, custody = self._context, self._custody
        if self._resume:
            self._open_folder()
        if self._notifier.command != self._recipe.run.notify_command:
            context.notice(
                "warning", "This run was started elsewhere, so its notify_command will not be run."
            )
        if self._guard:
            load_methods()
        context.activity("connecting", "Connecting to the instruments.")
        # A controller that this run only reads is left alone, unless something is unsafe.
        roles = ("source", "controller") if self.plan.mode == "controller" else ("source",)
        custody.take(inherited=roles if self._resume else ())
        claim(str(self.folder), custody.began_ns)
        custody.wait_for_guardian()
        self._manifest.instruments = dict(custody.instruments.identities)
        if not self._resume:
            # Only now, so that a wrong port does not use up the folder's name.
            self._open_folder()
        if "controller" in roles:
            custody.take_heater()
        assert self._record
        run = ActiveRun(self._recipe, self.plan, custody, self._record)
        announce_start(run, self._resume, self._attempt, self._changed)
        if self._keep_awake and not custody.is_awake:
            context.notice("info", "This PC cannot be kept awake from here: switch its sleep off.")
        self._live_analysis = LiveAnalysis(self._place, self._manifest, context.listeners)
        for sweep in self._manifest.sweeps:
            if sweep.status == "complete":
                self._live_analysis.submit(sweep)
        measure_setpoints(run, self._hands, self._live_analysis.submit, self._with_changes)

    def _with_changes(self, run: ActiveRun) -> ActiveRun:
        self.control.store_changes()
        return replace(run, recipe=self._recipe, plan=self.plan)

    def _store_change(self, change: Change) -> None:
        assert self._record
        recipe, bench, plan, again = change
        self._recipe, self.bench, self.plan = recipe, bench, plan
        # The guardian first: a resume with its older recipe would undo the change.
        self._brief_custody()
        self._manifest.bench = bench.model_dump(mode="json", exclude_none=True)
        lines = change_record(self._manifest, recipe, again)
        self._record.save()
        self._record.save_layer(recipe.sample)
        announce_settings(self._context, recipe, plan, lines)
        self._context.emit(RunChanged(recipe, plan, tuple(lines)))

    def _open_folder(self) -> None:
        self._record = RunFolder(self._place, self._manifest)
        self.subscribe(partial(log_event, self._record))
        self._custody.watch.keep_trace(self._record, self._record.begin())
        self._place.anchor(self._follow_folder)
        began_ns = self._custody.began_ns
        self._note = NoteWriter(self._place, RUNNER_NOTE, began_ns, FolderRequests(self.control))
        self.subscribe(partial(note_event, self._note))
        self._record.save_layer(self._recipe.sample)

    def _follow_folder(self, folder: Path) -> None:
        self._notifier.folder = folder
        self._brief_custody()
        claim(str(folder), self._custody.began_ns)
        self._context.listeners(FolderMoved(folder))
        self._context.notice("warning", f"The run's folder is now {folder}. The run goes on there.")

    def _write_results(
        self, ending: RunEnded, after_results: Callable[[Path], object] | None
    ) -> RunEnded:
        if self._record is None:
            return ending
        self._record.close()
        context, manifest = self._context, self._manifest
        for danger in ending.dangers:
            context.notice("error", danger)
        manifest.status, manifest.reason, manifest.ended = ending.status, ending.reason, timestamp()
        try:
            self._record.save()
        except RunFailed as error:
            ending = replace(ending, status="failed", reason=str(error))
        with suppress(OSError):
            post_dangers(self.folder, ending.dangers)
            level = "error" if ending.status == "failed" else "info"
            append_log(self.folder, level, f"Run {ending.status}. {ending.reason or ''}")
        safe = "" if ending.dangers else "The output is confirmed off. "
        context.activity("ending", f"{safe}Writing the results.")
        if self._note:
            self._note.update(safe=not ending.dangers)
        self._custody.let_windows_end()
        if self._live_analysis:
            self._live_analysis.finish()
        try:
            self._record.finish_saving()
        except RunFailed as error:
            ending = replace(ending, status="failed", reason=str(error))
        if not is_run_folder(self.folder):
            gone = f"The run's folder, {self.folder}, has been deleted or has left this disk."
            return replace(
                ending, status="failed", reason=f"{gone} If you find it, resume it there."
            )
        try:
            if after_results:
                after_results(self.folder)
        except Exception as error:
            advice = "`schottky analyze` can make it again."
            context.notice("warning", f"The report was not written: {error}. {advice}")
        return replace(ending, folder=self.folder)

    def _remove_unused_folder(self) -> None:
        with suppress(OSError):
            (self.folder / LOCK_NAME).unlink(missing_ok=True)
            if self._folder_is_new:
                self.folder.rmdir()


def switch_output_off(bench: Bench) -> None:
    """Outside a run: connect, switch off and confirm. Raises InstrumentError or ConfigError."""
    instruments = Instruments(bench, RunContext(RealClock()))
    with hold_bench(bench):
        try:
            instruments.switch_output_off()
        finally:
            instruments.close()
