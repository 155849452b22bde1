"""Analyse finished sweeps on a thread of their own, so that no fit can hold up a measurement."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from procedures.events import Listener, Notice, SeriesAnalyzed, SweepAnalyzed
from procedures.storage.manifest import Manifest, SweepRecord
from schottky.api import analyze_one, combine
from schottky.bench_floor import BENCH_CODES
from schottky.errors import InputError
from schottky.export import write_results
from schottky.messages import code_of
from schottky.overrides import FILE_NAME as OVERRIDES_NAME
from schottky.overrides import Overrides
from schottky.readers.run_folder import is_run_folder, read_sweep
from schottky.registry import METHODS, SERIES_METHODS
from schottky.results import MOST_DETAILED, CurveAnalysis
from schottky.series import temperature_check

# The explanations take seconds. During a run they get at most this share of the time.
_EXPLAINING_SHARE = 0.05
_FIRST_EXPLAINING_S = 30.0
# A new sweep is compared with this many before it, ahead of the check of the whole series.
_RECENT_SWEEPS = 40
_CORRECTIONS_POLL_S = 0.1


def load_methods() -> None:
    """Loading a compiled library halts every thread, for seconds on a cold disk. In the middle of
    a run that would look like a hang."""
    for method in (*METHODS.values(), *SERIES_METHODS.values()):
        _ = method.function
    import_module("schottky.series.whole")


class LiveAnalysis:
    """The one owner of a run's results while it lasts. The window and the report follow it.

    It reads each sweep back from the disk, analyses it, and rewrites the results files. It does so
    again for whatever a correction in the folder bears on.
    """

    def __init__(self, place: Callable[[], Path], manifest: Manifest, emit: Listener) -> None:
        self._place, self._folder = place, place()
        self._manifest = manifest
        self._run = self._run_now()
        self._emit = emit
        self._overrides = Overrides()
        self._corrections_seen = 0, b""
        self._explain_from_s = time.monotonic() + _FIRST_EXPLAINING_S
        self._alerted: set[tuple[str, str]] = set()

        self._analysed: list[tuple[SweepRecord, CurveAnalysis]] = []
        self._waiting: queue.SimpleQueue[SweepRecord | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="analysis", daemon=True)
        self._thread.start()

    def submit(self, record: SweepRecord) -> None:
        """A sweep that was submitted before is analysed anew."""
        self._run = self._run_now()  # A changed run may have more devices.
        self._waiting.put(record)

    def finish(self) -> None:
        """Wait until everything submitted is analysed and written."""
        self._waiting.put(None)
        self._thread.join()

    def _run_now(self) -> dict[str, Any]:
        return self._manifest.model_dump(mode="json", exclude={"sweeps"})

    def _work(self) -> None:
        while True:
            try:
                record = self._waiting.get(timeout=_CORRECTIONS_POLL_S)
            except queue.Empty:
                if self._catch_up():
                    self._write(explain=False)
                continue
            self._catch_up()
            if record is None:
                return self._write(explain=True)
            self._keep(record)
            # Sweeps that came in a burst share one rewrite.
            if self._waiting.empty():
                self._write(explain=False)
            if self._waiting.empty() and (began_s := time.monotonic()) >= self._explain_from_s:
                self._write(explain=True)
                self._explain_from_s = began_s + (time.monotonic() - began_s) / _EXPLAINING_SHARE

    def _catch_up(self) -> bool:
        """Analyse again what new corrections, or a move of the folder, bear on. False if none."""
        self._analysed = [entry for entry in self._analysed if entry[0].status != "superseded"]
        before, has_moved = self._overrides, self._folder != (folder := self._place())
        self._folder = folder
        is_corrected = self._read_corrections()
        for record, old in list(self._analysed):
            source, device, now = old.curve.source, old.curve.device, self._overrides
            if (
                has_moved
                or before.device_names.get(source) != now.device_names.get(source)
                or before.bearing_on(source, device) != now.bearing_on(source, device)
            ):
                self._keep(record)
        return has_moved or is_corrected

    def _read_corrections(self) -> bool:
        """Returns whether they have been saved anew."""
        path = self._folder / OVERRIDES_NAME
        try:
            saved = path.stat().st_mtime_ns, path.read_bytes()
        except OSError as error:
            if not isinstance(error, FileNotFoundError):
                return False  # It is being replaced.
            saved = 0, b""
        if saved == self._corrections_seen:
            return False
        self._corrections_seen = saved
        try:
            self._overrides = Overrides.load(self._folder)
        except InputError as error:
            self._emit(Notice("warning", f"The results go without new corrections. {error}"))
        return True

    def _keep(self, record: SweepRecord) -> None:
        if analysis := self._analyse(record):
            places = (at for at, (known, _) in enumerate(self._analysed) if known is record)
            at = next(places, len(self._analysed))
            self._analysed[at : at + 1] = [(record, analysis)]
            self._thin_plots(analysis.curve.device)

    def _thin_plots(self, device: str | None) -> None:
        """A long night must not pile plots up: drop those nearest in temperature to others."""
        drawn = sorted(
            (record.temperature_K or 0, at)
            for at, (record, one) in enumerate(self._analysed)
            if one.has_plots and one.curve.device == device
        )
        while len(drawn) > MOST_DETAILED:
            _, at = drawn.pop(
                min(range(1, len(drawn) - 1), key=lambda n: drawn[n + 1][0] - drawn[n - 1][0])
            )
            record, analysis = self._analysed[at]
            self._analysed[at] = record, analysis.without_plots()

    def _analyse(self, record: SweepRecord) -> CurveAnalysis | None:
        try:
            curve = read_sweep(self._place(), record.model_dump(mode="json"), self._run)
            analysis = analyze_one(curve, self._overrides)
            device = analysis.curve.device
            others = (one for other, one in self._analysed if other is not record)
            recent = [one for one in others if one.curve.device == device][-_RECENT_SWEEPS:]
            doubts = temperature_check.temperature_doubts([*recent, analysis])
        except Exception as error:
            self._emit(Notice("warning", f"{record.file} is kept but was not analysed: {error}"))
            return None
        # Kept without these doubts, which a later sweep or correction may lift.
        doubted = temperature_check.with_doubts([analysis], doubts)[0]
        self._emit(SweepAnalyzed(doubted, curve, self._overrides))
        self._alert_of(temperature_check.messages_of(doubts), device)
        self._tell_of_noise(analysis)
        return analysis

    def _tell_of_noise(self, analysis: CurveAnalysis) -> None:
        """At once, while someone may still be there to cure it; and once, for the whole bench."""
        for message in analysis.messages:
            if (code := code_of(message)) in BENCH_CODES and ("", code) not in self._alerted:
                self._alerted.add(("", code))
                self._emit(Notice("warning", message))

    def _alert_of(self, messages: Sequence[str], device: str | None) -> None:
        """Once for each device and each kind of doubt about its temperature."""
        lead = f"{device}: " if self._run.get("devices") else ""
        for message in messages:
            kind = lead, code_of(message)
            if kind[1] in temperature_check.CODES and kind not in self._alerted:
                self._alerted.add(kind)
                self._emit(Notice("warning", f"{lead}{message}", alert=True))

    def _write(self, explain: bool) -> None:
        try:
            analyses = [analysis for _, analysis in self._analysed]
            results = combine(analyses, self._overrides, explain=explain, estimate=True)
            for part in results.parts.values():
                self._alert_of(part.messages, next((c.curve.device for c in part.curves), None))
            self._emit(SeriesAnalyzed(results, self._overrides))
            if is_run_folder(folder := self._place()):  # One that is gone is not made again.
                write_results(results, folder)
        except Exception as error:
            advice = "The sweeps are safe, and `schottky analyze` can make the results again."
            self._emit(Notice("warning", f"The results were not updated: {error}. {advice}"))
