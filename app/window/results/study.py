"""The sweeps in the window, their corrections, and keeping their results up to date."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from app.window.results.explaining import Explainer
from app.window.results.naming import after_regrouping
from app.window.results.origins import Origin, save_origins
from app.window.results.sweep_entry import SweepEntry, entry_for, faults_of
from app.window.widgets.background import Worker
from procedures.storage.manifest import SweepRecord
from schottky.api import analyze_one, combine
from schottky.curve import Curve
from schottky.devices.grouping import UNNAMED, with_devices
from schottky.export import write_results
from schottky.overrides import Overrides
from schottky.results import Analysis, CurveAnalysis

_NONE = Overrides()


class Study:
    """One run, or one set of files. Used on the GUI thread; `worker` does what is slow."""

    def __init__(
        self,
        worker: Worker,
        explainer: Explainer,
        name: str = "",
        run_folder: Path | None = None,
        overrides: Overrides = _NONE,
    ) -> None:
        self.name = name
        self.run_folder = run_folder
        #: Where corrections and results are saved. Files have no such place until exported.
        self.home = run_folder
        self.overrides = overrides
        self.sweeps: dict[str, SweepEntry] = {}
        #: Where each curve that is not of `run_folder` was read from.
        self.origins: dict[str, Origin] = {}
        #: Whether these are single sweeps, each in a run folder of its own inside `home`.
        self.is_collection = False
        #: The devices of a run, in its recipe's order.
        self.planned_devices: tuple[str, ...] = ()
        self.analysis = Analysis([])
        #: While a run is going, it is the one that writes the results.
        self.is_running = False
        #: Whether that run is this window's own. Its analyses are then shown, and none made here.
        self.is_fed = False
        self.report_is_stale = False
        self.on_change: Callable[[], object] = lambda: None
        #: Why the explanations of this series could not be had.
        self.explaining_failure = ""
        self._worker, self._explainer = worker, explainer
        self._is_explained, self._is_explaining, self._is_watched = True, False, False
        self._to_analyse: dict[str, None] = {}
        #: Loose curves as they were read, and how many of them have been sorted into devices.
        self._as_read: list[Curve] = []
        self._grouped = 0
        self._superseded: set[str] = set()
        self._saved = overrides
        self._series_is_stale = self._results_are_stale = self._working = False
        self._when_settled: list[Callable[[], object]] = []

    @property
    def waiting(self) -> int:
        """How many sweeps are still to be analysed."""
        return len(self._to_analyse)

    @property
    def curves(self) -> dict[str, Curve]:
        return {source: sweep.curve for source, sweep in self.sweeps.items() if sweep.curve}

    @property
    def devices(self) -> list[str]:
        """Their names, or none if there is only one."""
        names = [one.device or UNNAMED for one in self.sweeps.values() if one.curve or one.device]
        as_measured = {curve.device for curve in self.curves.values()}
        planned = [one for one in self.planned_devices if one in names or one not in as_measured]
        names = list(dict.fromkeys([*planned, *names]))
        return names if len(names) > 1 else []

    @property
    def faults(self) -> dict[str, str]:
        return faults_of(self.sweeps.values())

    @property
    def is_measured(self) -> bool:
        """Whether this is the record of a measurement, which other files must not join."""
        return self.run_folder is not None or self.is_collection

    @property
    def is_settled(self) -> bool:
        return not self._working

    @property
    def awaits_answer(self) -> bool:
        """Whether the explanations are missing, or are those of other curves than the present."""
        return self._series_is_stale or not self._is_explained

    @property
    def has_estimate(self) -> bool:
        """Whether the answer, with or without the explanations, is that of the present curves."""
        return not (self._series_is_stale or self._working) and self.analysis.has_series

    @property
    def needs_finishing(self) -> bool:
        return self.is_saving or bool(self._when_settled)

    @property
    def is_saving(self) -> bool:
        return self.home is not None and self._results_are_stale

    @property
    def has_unsaved_corrections(self) -> bool:
        return self.overrides != self._saved

    def add_curves(self, curves: Iterable[Curve], origins: Mapping[Curve, Origin]) -> list[str]:
        """Add curves to be analysed. Returns their names, which are made unique."""
        sources, repeats = [], Counter[str]()
        for curve in curves:
            source = curve.source
            while source in self.sweeps:
                repeats[curve.source] += 1
                source = f"{curve.source} ({repeats[curve.source] + 1})"
            self._queue(named := replace(curve, source=source))
            self._as_read += [named] * (not self.is_measured)
            sources.append(source)
            if self.run_folder is None and curve in origins:
                self.origins[source] = origins[curve]
        self._results_are_stale |= self.run_folder is None
        self._changed()
        return sources

    def add_record(self, record: SweepRecord, prefix: str = "") -> None:
        """List a point that was given up, in place of any earlier try at it."""
        entry = entry_for(record, prefix)
        if entry or record.status == "complete":
            point = record.setpoint_K, record.device
            for source, one in list(self.sweeps.items()):
                is_retried = one.given_up and (one.given_up.setpoint_K, one.device) == point
                if is_retried and source.startswith(prefix) and record.setpoint_K:
                    del self.sweeps[source]
        if entry:
            self.sweeps.setdefault(entry.source, entry)
        self.on_change()

    def show_missing(self, records: Iterable[SweepRecord]) -> None:
        """All the points of a run that have no sweep, in place of those listed."""
        entries = filter(None, (entry_for(record, "") for record in records))
        last = {(one.temperature_K, one.device): one for one in entries}
        missing = {one.source: one for one in last.values()}
        kept = {name: one for name, one in self.sweeps.items() if one.curve or name in missing}
        if (
            sweeps := kept | {name: missing[name] for name in missing if name not in kept}
        ) != self.sweeps:
            self.sweeps = sweeps
            self.on_change()

    def supersede(self, source: str) -> None:
        """This sweep has been measured again, and leaves the series."""
        self._superseded.add(source)
        self._to_analyse.pop(source, None)
        if self.sweeps.pop(source, None):
            self._changed()

    def add_analysis(self, analysis: CurveAnalysis, curve: Curve, made_with: Overrides) -> None:
        """Take a run's own analysis. If a correction has outdated it, another will follow."""
        source, about = curve.source, (curve.source, curve.device)
        if source in self._superseded:
            return
        self._queue(curve)
        if made_with.bearing_on(*about) == self.overrides.bearing_on(*about):
            del self._to_analyse[source]
            self._store(self.sweeps[source], analysis)
        self._changed()

    def take_series(self, analysis: Analysis, made_with: Overrides) -> None:
        """A run's own results, which it has also saved."""
        self._results_are_stale = made_with != self.overrides
        if not self._results_are_stale:
            self._to_analyse.clear()
            self._series_is_stale = False
            self._store_series(analysis)
        self._work()
        self.on_change()

    def correct(self, overrides: Overrides) -> None:
        """Take these corrections, and analyse again whatever they bear on."""
        before, self.overrides = self.overrides, overrides
        if before == overrides:
            return
        for source, sweep in self.sweeps.items():
            about = source, sweep.curve.device if sweep.curve else None
            if sweep.curve and before.bearing_on(*about) != overrides.bearing_on(*about):
                self._to_analyse[source] = None
        self._results_are_stale = True
        self._changed()

    def end_run(self) -> None:
        self.is_running = self.is_fed = False
        self._work()

    def move_home(self, folder: Path, analysis: Analysis, overrides: Overrides) -> None:
        """These were exported to the folder: keep it up to date from now on."""
        self.home, self._saved = folder, overrides
        self._results_are_stale = analysis is not self.analysis or not self.is_settled
        self._work()
        self.on_change()

    def return_home(self, folder: Path) -> None:
        """These were read back from an export, whose results are left alone until a change."""
        self.home, self._results_are_stale = folder, False
        self.on_change()

    def when_settled(self, call: Callable[[], object]) -> None:
        """Make the call once every sweep is analysed and everything is saved."""
        self._when_settled.append(call)
        self._work()

    def watch(self, is_watched: bool) -> None:
        """The explanations are fitted only while they are on view, or about to be saved."""
        if is_watched != self._is_watched:
            self._is_watched = is_watched
            self._work()

    def wind_up(self) -> None:
        """Do no more work than saving still needs."""
        self._is_watched = False
        if not self.needs_finishing:
            self._to_analyse.clear()

    def _queue(self, curve: Curve) -> None:
        self.sweeps[curve.source] = SweepEntry(
            curve.source, curve.temperature_K, curve, note="Analysing…"
        )
        self._to_analyse[curve.source] = None

    def _changed(self) -> None:
        self._series_is_stale = True
        self._work()
        self.on_change()

    def _work(self) -> None:
        """Start the most urgent job, one at a time, so that a newer request replaces an older."""
        if self._working:
            return
        if self.home and self.has_unsaved_corrections:
            self._saved = self.overrides
            self._start(partial(self.overrides.save, self.home))
        elif self.is_fed and (self._to_analyse or self._series_is_stale):
            return
        elif self._to_analyse and self._grouped < len(self._as_read):
            earlier, self._grouped = self._grouped, len(self._as_read)
            self._start(partial(with_devices, list(self._as_read)), partial(self._regroup, earlier))
        elif self._to_analyse:
            source = next(iter(self._to_analyse))
            del self._to_analyse[source]
            sweep = self.sweeps[source]
            assert sweep.curve is not None
            job = partial(analyze_one, sweep.curve, self.overrides)
            self._start(job, partial(self._store, sweep), partial(self._store_failure, sweep))
        elif self._series_is_stale:
            self._series_is_stale, self._is_explained = False, False
            quick = partial(combine, self._analyses(), self.overrides, explain=False, estimate=True)
            self._start(quick, self._store_series, self._store_series_failure)
        elif not self._is_explained and self._is_answer_wanted:
            self._explain()
        elif self.home and self.is_saving and not self.is_running:
            self._results_are_stale, self.report_is_stale = False, True
            self._start(partial(_save, self.analysis, self.home, self.name, dict(self.origins)))
        else:
            while self._when_settled and not self._working:
                self._when_settled.pop(0)()

    @property
    def _is_answer_wanted(self) -> bool:
        is_due = self.is_saving and not self.is_running
        return self._is_watched or is_due or bool(self._when_settled)

    def _analyses(self) -> list[CurveAnalysis]:
        return [sweep.alone for sweep in self.sweeps.values() if sweep.alone]

    def _explain(self) -> None:
        """Beside the other jobs, which never wait for it."""
        quick = self.analysis

        def finish(analysis: Analysis | None, failure: str = "") -> None:
            self._is_explaining = False
            is_current = quick is self.analysis and not (self._series_is_stale or self._working)
            if is_current and (analysis or failure):
                self._store_series(analysis or quick)
                self._is_explained, self.explaining_failure = True, failure
            self._work()
            self.on_change()

        if not self._is_explaining:
            self._is_explaining = True
            self._explainer.explain(self._analyses(), self.overrides, finish, partial(finish, None))

    def _start(
        self, job: Callable, then: Callable | None = None, otherwise: Callable | None = None
    ) -> None:
        def finish(take: Callable | None, outcome: object) -> None:
            self._working = False
            if take:
                take(outcome)
            self._work()
            self.on_change()

        self._working = True
        complain = otherwise or self._worker.failed.emit
        self._worker.submit(job, partial(finish, then), partial(finish, complain))

    def _regroup(self, earlier: int, curves: list[Curve]) -> None:
        """The first `earlier` of these were open before the rest."""
        before = self.curves
        for curve in curves:
            old = before[curve.source]
            if (old.device, old.device_origin) != (curve.device, curve.device_origin):
                self._queue(curve)
        changes = [(before[curve.source], curve) for curve in curves[:earlier]]
        count = len(set(map(self.overrides.device_of, curves)))
        if count > len({self.overrides.device_of(new) for _, new in changes}) > 0:
            self.name = ""  # It was that of the earlier curves alone.
        self.correct(after_regrouping(self.overrides, changes, count))

    def _store(self, sweep: SweepEntry, analysis: CurveAnalysis) -> None:
        if sweep.source in self._superseded:
            return
        temperature_K = analysis.curve.temperature_K
        self.sweeps[sweep.source] = SweepEntry(sweep.source, temperature_K, sweep.curve, analysis)

    def _store_failure(self, sweep: SweepEntry, message: str) -> None:
        if sweep.source not in self._superseded:
            self.sweeps[sweep.source] = replace(sweep, alone=None, in_series=None, note=message)

    def _store_series(self, analysis: Analysis) -> None:
        self.analysis, self.explaining_failure = analysis, ""
        self._is_explained = not analysis.has_series
        for one in analysis.curves:
            sweep = self.sweeps.get(one.curve.source)
            if sweep and sweep.analysis and _judgement(one) != _judgement(sweep.analysis):
                self.sweeps[sweep.source] = replace(sweep, in_series=one)

    def _store_series_failure(self, message: str) -> None:
        self._is_explained, self.explaining_failure = True, message
        self._worker.failed.emit(message)


def _judgement(one: CurveAnalysis) -> object:
    verdicts = [(result.status, result.messages) for result in one.methods.values()]
    return one.best, one.best_reason, one.messages, verdicts


def _save(analysis: Analysis, folder: Path, name: str, origins: Mapping[str, Origin]) -> None:
    write_results(analysis, folder)
    if origins:
        save_origins(folder, name, origins)
