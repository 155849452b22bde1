"""From the two forms to a plan, and from a plan, or an unfinished folder, to a run."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import count, product
from pathlib import Path

from PyQt6.QtCore import QObject

from app.launch import DryRun, Launch, new_run_folder
from app.window.memory import Memory
from app.window.run import resuming
from app.window.run.changing import Changer
from app.window.run.consent import Consent, Unanswered, with_consent
from app.window.run.following import is_under_way
from app.window.run.presenter import RunPresenter
from app.window.setup.bench_panel import BenchPanel
from app.window.setup.forms import describe_problem
from app.window.setup.recipe_panel import RecipePanel
from app.window.widgets.background import Soon, Worker
from app.window.widgets.messages import Messages, Offer
from app.window.widgets.qt import Child
from procedures import (
    Again,
    Bench,
    ConfigError,
    Plan,
    Recipe,
    plan_run,
    read_manifest,
    stored_settings,
)
from procedures.events import Notice
from procedures.run.changing import point_name
from procedures.run.cut_off import is_left_unconfirmed, secure_cut_off_run
from procedures.storage.manifest import EXTRA, SweepRecord
from schottky.readers.run_folder import DANGER_NAME
from sim_instruments import SimulatedBench


@lru_cache(maxsize=8)
def _preview(dry_run: DryRun) -> Bench:
    return dry_run.preview_bench()


def _plan(recipe: Recipe, bench: Bench | DryRun) -> Plan:
    return plan_run(
        recipe, _preview(bench.for_recipe(recipe)) if isinstance(bench, DryRun) else bench
    )


def _again(record: SweepRecord) -> Again:
    return Again(file=record.file) if record.file else Again(record.setpoint_K, record.device)


def _adds_to(stored: Recipe, recipe: Recipe) -> bool:
    before, after = (
        Counter(product(one.setpoints_K, one.device_names)) for one in (stored, recipe)
    )
    return bool(after - before)


class Launcher(Child):
    def __init__(
        self,
        parent: QObject,
        bench: BenchPanel,
        recipe: RecipePanel,
        presenter: RunPresenter,
        messages: Messages,
        before_replacing: Callable[[Callable[[], object]], object],
    ) -> None:
        super().__init__(parent)
        self._bench, self._recipe, self._presenter, self._messages = (
            bench,
            recipe,
            presenter,
            messages,
        )
        self._before_replacing = before_replacing
        self.changer = Changer(bench, recipe, presenter, messages)
        #: Whether a dry run is slowed down to be watched.
        self.watch = True
        #: The folder of the next run, in place of a new one in the runs folder.
        self.next_folder: Path | None = None
        #: Simulators that are serving already, for a dry run to go on with.
        self.simulator_for: Callable[[Bench | DryRun, Recipe], SimulatedBench | None] = lambda *_: (
            None
        )
        #: What the single sweeps on view were measured on.
        self._collecting: object = None
        for panel in (bench, recipe):
            presenter.released.connect(panel.show_own)
        self._check_soon = Soon(self, 250, self.check)
        for panel in (bench, recipe):
            panel.changed.connect(self._check_soon.start)
        self.check()

    def check(self) -> None:
        """Show the plan, or beside each field what is wrong with it."""
        if self._presenter.has_run:
            self.changer.check()
            return
        chosen, no_bench = None, []
        try:
            chosen = self._bench.chosen()
            self._bench.form.show_problems({})
        except ConfigError as error:
            self._bench.form.show_problems(error.problems)
            no_bench = ["The plan needs the instruments: fill them in under Connect."]
        try:
            recipe = self._recipe.parse()
            if chosen:
                self._recipe.show_plan(_plan(recipe, chosen), recipe)
            else:
                self._recipe.form.show_problems({})
                self._recipe.show_no_plan(no_bench)
        except ConfigError as error:
            of_bench, of_recipe = self._sorted(error)
            left = self._recipe.form.show_problems(of_recipe) if error.problems else [str(error)]
            if of_bench:
                self._bench.form.show_problems(of_bench)
                left.append("There is no plan yet: mend the marked field under Connect.")
            self._recipe.show_no_plan(left)

    def start(self, single_sweep: bool = False) -> None:
        attempt = partial(self._start, single_sweep)
        self._before_replacing(partial(with_consent, self._bench, attempt))

    def sweep_now(self) -> None:
        """A single sweep, or during a run one that does not wait."""
        if self._presenter.launch:
            self.changer.measure_now()
        else:
            self.start(single_sweep=True)

    def resume(self, folder: Path, again: SweepRecord | None = None) -> None:
        attempt = partial(with_consent, self._bench, partial(self._resume, folder, again))
        if not (self.is_free and is_left_unconfirmed(folder)):
            self._before_replacing(attempt)
            return

        def go_on(notice: Notice | None) -> None:
            self._before_replacing(attempt)
            if notice and notice.level == "error":
                self._messages.tell(notice.text, notice.level)
            elif notice:
                self._messages.record(notice.text)

        # Before any question or refusal: after a power cut the output may still be on.
        shown = None
        with suppress(ConfigError):
            shown = self._bench.parse("limits")
        job = partial(secure_cut_off_run, folder, shown)
        self._presenter.switcher.submit(job, go_on, self._messages.complain)

    def measure_again(self, folder: Path, source: str, given_up: SweepRecord | None) -> None:
        """One row of a run's results: a sweep's file, or a point that was `given_up`."""
        try:
            sweeps = read_manifest(folder).sweeps
        except ConfigError as error:
            self._messages.complain(str(error))
            return
        record = given_up or next((one for one in sweeps if one.file == source), None)
        if record is None or record.index == EXTRA:
            self._messages.complain(
                "That was an extra sweep, outside the plan. Measure now takes another."
            )
        elif self._presenter.launch:
            self.changer.measure_again(
                _again(record), f"The sweep {'of' if record.device else 'at'} {point_name(record)}"
            )
        else:
            self.resume(folder, record)

    def follow(self, folder: Path) -> None:
        """Show a run that another program is measuring."""
        if self._presenter.is_live:
            self._messages.complain(
                f"Another program is measuring {folder}. Disconnect under Live to follow it."
            )
        elif not self._presenter.has_run:
            recipe, bench = stored_settings(folder)
            self._bench.show_running(bench)
            self._recipe.show_running(recipe)
            self._presenter.follow(folder, recipe, bench)

    def offer_to_resume(self, folder: Path, on_dismiss: Callable[[], object] | None = None) -> None:
        is_unsafe = (folder / DANGER_NAME).exists()
        alarm = "The output or the heater MAY STILL BE ON: check the bench. " if is_unsafe else ""
        self._messages.tell(
            f"{alarm}The run in {folder} did not finish. Resuming keeps its finished sweeps and "
            "measures the rest: check first that the same sample is still mounted.",
            "error" if is_unsafe else "warning",
            offer=("Resume", partial(self.resume, folder)),
            on_dismiss=on_dismiss,
        )

    def look_for_interrupted(self, memory: Memory, worker: Worker) -> None:
        last_run = memory.get("last_run", "")
        declined: list[str] = memory.get("declined_runs", [])

        runs_folder = self._recipe.runs_folder

        def look() -> tuple[Path | None, Path | None]:
            recent = resuming.recent_runs(last_run, runs_folder)
            under_way = next(filter(is_under_way, recent), None)
            return under_way, resuming.find_interrupted(last_run, runs_folder, declined)

        def offer(found: tuple[Path | None, Path | None]) -> None:
            under_way, folder = found
            if under_way:
                self.follow(under_way)
            elif folder and not self._presenter.has_run:
                remembered = [*declined[-20:], str(folder)]
                self.offer_to_resume(folder, lambda: memory.set("declined_runs", remembered))

        worker.submit(look, offer)

    def idle_source(self) -> Bench | None:
        """The source that Output off should reach while no run has it, if there is a real one."""
        if self._bench.dry_run.isChecked():
            self._messages.reply(
                "This is a dry run, so no real instrument was touched. To switch a real source "
                "off, switch Dry run off under Connect and press Output off again."
            )
            return None
        try:
            return self._bench.source_alone()
        except ConfigError as error:
            self._bench.point_out(error)
            self._messages.complain(
                "The source's address is needed. Or press OUTPUT on the source."
            )
            return None

    @property
    def is_free(self) -> bool:
        """Whether nothing in this window is using the instruments."""
        return not (
            self._presenter.has_run or self._presenter.switcher.busy or self._bench.prober.busy
        )

    def _start(self, single_sweep: bool, consent: Consent) -> None:
        if not self.is_free:
            return
        try:
            bench = self._bench.chosen()
        except ConfigError as error:
            self._bench.point_out(error)
            return
        try:
            recipe = self._recipe.to_run(single_sweep)
            _plan(recipe, bench)
            consent.to_voltage(recipe)
            is_collected = single_sweep and self.next_folder is None
            folder = self.next_folder or self._new_folder(recipe, bench, single_sweep)
            self.next_folder = None
            simulator = self.simulator_for(bench, recipe)
            launch = Launch.start(recipe, bench, folder, watch=self.watch, simulator=simulator)
        except ConfigError as error:
            (self._bench if self._sorted(error)[0] else self._recipe).point_out(error)
        else:
            self.changer.begin(recipe, single_sweep)
            self._presenter.begin(launch, is_collected)

    def _new_folder(self, recipe: Recipe, bench: Bench | DryRun, single_sweep: bool) -> Path:
        name = ("dry-run " if isinstance(bench, DryRun) else "") + recipe.sample.name
        if not single_sweep:
            return new_run_folder(self._recipe.runs_folder, name)
        # Another sample, or another bench, must not be pooled with these.
        about = recipe.sample, recipe.devices, bench, self._recipe.runs_folder
        home = self._presenter.collection if about == self._collecting else None
        home = home or new_run_folder(self._recipe.runs_folder, f"{name[:45]} single sweeps")
        self._collecting = about
        return next(one for n in count(1) if not (one := home / f"{n:03d}").exists())

    def _resume(self, folder: Path, again: SweepRecord | None, consent: Consent) -> None:
        if not self.is_free:
            self._messages.complain("The instruments are in use. Resume when they are free.")
            return
        retry = "Resume", partial(self.resume, folder, again)
        try:
            if is_under_way(folder):
                self.follow(folder)
                return
            manifest, (stored, bench) = read_manifest(folder), stored_settings(folder)
            if not self._is_in_mode_of(bench, retry):
                return
            if again:
                consent.choice(
                    f"This resumes the run, to measure {point_name(again)} again and whatever else "
                    "is missing. Check that the same sample is still mounted.",
                    "Measure again",
                )
            is_dry = bench.is_built_in
            limits = None if is_dry else self._bench.limits()
            bench = bench if is_dry else resuming.bench_to_resume(bench, self._bench, consent)
            recipe = resuming.recipe_to_resume(stored, manifest, self._recipe, consent)
            if manifest.status == "complete" and not again and not _adds_to(stored, recipe):
                raise ConfigError(
                    f"The run in {folder} is complete. To go on with it, add temperatures or "
                    "devices under Set up, or choose a sweep and press Measure again."
                )
            if limits:  # Refused before any question about it; the launch checks again.
                plan_run(recipe, bench.model_copy(update={"limits": limits}))
            consent.to_voltage(recipe)
            launch = Launch.resume(
                folder,
                None if is_dry else bench,
                self.watch,
                limits=limits,
                recipe=recipe,
                dry_run=self._bench.dry_run.isChecked(),
                again=[_again(again)] if again else [],
            )
        except Unanswered:
            self._messages.reply("Nothing has been resumed.", offer=retry)  # For after a Cancel.
            raise
        except ConfigError as error:
            self._refuse_resume(error, retry)
        else:
            self._bench.show_running(launch.bench)
            self._recipe.show_settings(launch.recipe, without_defaults=True)
            self._recipe.show_plan(launch.plan, launch.recipe)
            self.changer.begin(launch.recipe)
            self._presenter.begin(launch)

    def _is_in_mode_of(self, bench: Bench, retry: Offer) -> bool:
        """Whether Dry run is set as this run needs. If it is not, the operator is told."""
        is_dry = bench.is_built_in
        if is_dry == self._bench.dry_run.isChecked():
            return True
        why = (
            "is a dry run: switch Dry run on"
            if is_dry
            else "drives instruments: switch Dry run off"
        )
        self._bench.needs_attention.emit()
        self._messages.reply(
            f"Nothing was resumed. This run {why} under Connect, then press Resume.",
            "warning",
            offer=retry,
        )
        return False

    def _refuse_resume(self, error: ConfigError, retry: Offer) -> None:
        if of_bench := self._sorted(error)[0]:
            self._bench.form.show_problems(of_bench)
            self._bench.needs_attention.emit()
        if not error.problems:
            self._messages.complain(str(error))
            return
        reasons = " ".join(describe_problem(*problem) for problem in error.problems.items())
        self._messages.reply(f"Nothing was resumed. {reasons}", "error", offer=retry)

    def _sorted(self, error: ConfigError) -> tuple[dict[str, str], dict[str, str]]:
        """The bench's problems, and the rest."""
        tables, problems = self._bench.form.sections, error.problems
        of_bench = {key: text for key, text in problems.items() if key.split(".")[0] in tables}
        return of_bench, {key: text for key, text in problems.items() if key not in of_bench}
