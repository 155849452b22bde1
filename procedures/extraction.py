"""Analyse finished sweeps on a thread of their own, so that no fit can hold up a measurement."""

import dataclasses
import queue
import threading
from pathlib import Path

from procedures.events import Listener, Notice, SeriesAnalyzed, SweepAnalyzed
from procedures.manifest import Manifest, SweepRecord
from schottky.api import analyze_one, combine
from schottky.export import write_results
from schottky.overrides import Overrides
from schottky.readers.run_folder import read_sweep
from schottky.registry import METHODS, SERIES_METHODS
from schottky.results import CurveAnalysis


def load_methods() -> None:
    """Loading a compiled library halts every thread, for seconds on a cold disk. In the middle of
    a run that would look like a hang."""
    for method in (*METHODS.values(), *SERIES_METHODS.values()):
        _ = method.function


class Extraction:
    """Reads each sweep back from the disk, analyses it, and rewrites the results files."""

    def __init__(self, folder: Path, manifest: Manifest, emit: Listener) -> None:
        self._folder = folder
        self._run = manifest.model_dump(mode="json", exclude={"sweeps"})
        self._emit = emit
        self._overrides = Overrides()
        self._analysed: list[tuple[SweepRecord, CurveAnalysis]] = []
        self._waiting: queue.SimpleQueue[SweepRecord | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="extraction", daemon=True)
        self._thread.start()

    def submit(self, record: SweepRecord) -> None:
        self._waiting.put(record)

    def finish(self) -> None:
        """Wait until everything submitted is analysed and written."""
        self._waiting.put(None)
        self._thread.join()

    def _work(self) -> None:
        unwritten = True
        while (record := self._waiting.get()) is not None:
            if analysis := self._analyse(record):
                self._analysed.append((record, analysis))
            # Sweeps that came in a burst share one rewrite.
            if not (unwritten := not self._waiting.empty()):
                self._write()
        if unwritten:
            self._write()

    def _analyse(self, record: SweepRecord) -> CurveAnalysis | None:
        try:
            curve = read_sweep(self._folder, record.model_dump(mode="json"), self._run)
            analysis = analyze_one(curve, self._overrides)
        except Exception as error:
            self._emit(Notice("warning", f"{record.file} is kept but was not analysed: {error}"))
            return None
        self._emit(SweepAnalyzed(analysis))
        # Plots are most of an analysis's memory, and a long night must not pile them up.
        bare = {name: dataclasses.replace(one, plots=()) for name, one in analysis.methods.items()}
        return dataclasses.replace(analysis, methods=bare)

    def _write(self) -> None:
        try:
            if (saved := Overrides.load(self._folder)) != self._overrides:
                self._overrides = saved
                self._analysed = [
                    (record, self._analyse(record) or old) for record, old in self._analysed
                ]
            series = combine([analysis for _, analysis in self._analysed], self._overrides)
            self._emit(SeriesAnalyzed(series))
            write_results(series, self._folder)
        except Exception as error:
            advice = "The sweeps are safe, and `schottky analyze` can make the results again."
            self._emit(Notice("warning", f"The results were not updated: {error}. {advice}"))
