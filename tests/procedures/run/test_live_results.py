"""What a run tells of its sweeps while someone may still be there."""

import threading
from dataclasses import replace

import numpy as np

from procedures.events import Notice, SeriesAnalyzed, SweepAnalyzed, SweepStarted
from procedures.run import live_analysis
from tests.procedures.nights import short_recipe


def test_hum_is_told_of_once_after_the_first_sweep(night, monkeypatch):
    read_sweep = live_analysis.read_sweep

    def with_hum(*arguments):
        curve = read_sweep(*arguments)
        hum_A = 2e-9 * np.sin(np.arange(len(curve.current_A)))
        return replace(curve, current_A=curve.current_A + hum_A)

    monkeypatch.setattr(live_analysis, "read_sweep", with_hum)
    night.run(short_recipe({"step_V": 0.01}, {"setpoints_K": [160, 150]}))
    told = [one for one in night.of(Notice) if "a periodic 2 nA" in one.text]
    assert len(told) == 1
    assert night.events.index(told[0]) < night.events.index(night.of(SweepAnalyzed)[1])


def test_the_estimate_is_there_before_the_explanations(night):
    analysed = threading.Event()
    night.on(SeriesAnalyzed, lambda _: analysed.set(), when=lambda one: one.analysis.series)
    night.on(SweepStarted, lambda _: analysed.wait(60), nth=4)
    night.run(short_recipe(None, {"setpoints_K": [290, 270, 250, 240]}))
    first = next(one.analysis for one in night.of(SeriesAnalyzed) if one.analysis.series)
    assert (first.answer.basis, first.explanations) == ("estimate", ())
