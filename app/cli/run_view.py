"""A run in the terminal: progress and time left, questions to the operator, and Ctrl-C."""

import os
import queue
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain

from rich import progress

from app.cli.console import FAILED, STOPPED, messages
from app.cli.summary import print_answer
from app.launch import Launch
from app.presentation.quoting import HEADLINES, labelled
from app.stop_signals import on_stop_signals
from procedures import events, format_duration
from procedures.safety.limits import shock_warning
from schottky.results import Analysis, CurveAnalysis

_EXIT_STATUS = {"complete": 0, "stopped": STOPPED}
_STYLES = {"info": None, "warning": "yellow", "error": "bold red"}
# Where there is no progress bar, as in a log file, the time left is a line this often.
_LOG_EVERY_S = 300.0


def run_in_terminal(launch: Launch) -> int:
    """Returns the exit status.

    The run has its own thread: a console that blocks, as when text is selected on Windows, or a
    terminal that has gone, never holds up a measurement.
    """
    inbox: queue.SimpleQueue[events.Event] = queue.SimpleQueue()
    launch.subscribe(inbox.put)
    if launch.bench.simulation:
        messages.print("DRY RUN: the instruments and the sample are simulated.", style="bold")
    messages.print("\n".join(launch.plan.describe()))
    if not _has_consent(launch):
        launch.close()
        messages.print("Nothing was measured.")
        return STOPPED
    view = _View(launch)
    with on_stop_signals(view.stop), ThreadPoolExecutor(1, "runner") as pool, view.bar:
        running = pool.submit(launch.run)
        while not (running.done() and inbox.empty()):
            with suppress(queue.Empty, OSError, SystemExit):
                view.show(inbox.get(timeout=0.1))
    ending = running.result()
    with suppress(OSError):
        if view.results:
            print_answer(view.results)
    with suppress(OSError):
        _print_ending(ending)
    return _EXIT_STATUS.get(ending.status, FAILED)


def _has_consent(launch: Launch) -> bool:
    """A script cannot be asked, and is only warned."""
    if not (warning := shock_warning(launch.recipe.sweep)):
        return True
    messages.print(f"Warning: {warning}", style=_STYLES["warning"])
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr and sys.stderr.isatty()):
        return True
    messages.print(f"Source up to {launch.recipe.sweep.max_voltage_V:g} V? [y/N] ", end="")
    try:
        return _read_line().strip().lower() in ("y", "yes")
    except KeyboardInterrupt:
        return False


class _View:
    def __init__(self, launch: Launch) -> None:
        self._asked_to_stop = self._bench_is_released = False
        self._launch = launch
        self._said_done, self._said_s = -1, 0.0
        self.results: Analysis | None = None
        asks = launch.plan.mode == "manual" or bool(launch.recipe.probed_devices)
        self._devices: dict[str, str] = {}
        self._shown: set[str] = set()
        self.bar = progress.Progress(
            progress.BarColumn(bar_width=20),
            progress.MofNCompleteColumn(),
            progress.TextColumn("{task.fields[now]} {task.fields[left]}", markup=False),
            console=messages,
            transient=True,
            redirect_stdout=bool(sys.stdout and sys.stdout.isatty()),
            disable=not messages.is_terminal or asks,
        )
        self._task = self.bar.add_task("", total=len(launch.plan.setpoints_K), now="", left="")

    def show(self, event: events.Event) -> None:
        match event:
            case events.RunStarted(folder, earlier=earlier):
                self._devices = {one.file: one.device for one in earlier if one.file and one.device}
                _say(f"Saving in {folder}")
            case events.Activity(phase, text):
                self._bench_is_released = phase == "ending"
                _say(text)
            case events.Notice(level, text):
                _say(text if level == "info" else f"{level.capitalize()}: {text}", _STYLES[level])
            case events.TemperatureRead(temperature_K=temperature_K):
                self.bar.update(self._task, now=f"{temperature_K:.2f} K")
            case events.Progress(done, total, remaining_s):
                left = f"about {format_duration(remaining_s)} left" if remaining_s else ""
                self.bar.update(self._task, completed=done, left=left)
                is_due = done != self._said_done or time.monotonic() - self._said_s > _LOG_EVERY_S
                if self.bar.disable and left and is_due:
                    self._said_done, self._said_s = done, time.monotonic()
                    _say(f"{done} of {total} done, {left}.")
            case events.SweepStarted(file, device=str(device)):
                self._devices[file] = device
            case events.SweepAnalyzed(analysis):
                name = self._devices.get(analysis.curve.source)
                revised = "  (revised)" * (analysis.curve.source in self._shown)
                self._shown.add(analysis.curve.source)
                _print_result(f"{name}  " * bool(name) + _headline(analysis) + revised)
            case events.SeriesAnalyzed(results):
                self.results = results
            case events.TemperatureAsked():
                threading.Thread(target=self._ask, name="prompt", daemon=True).start()
            case events.ProbeAsked():
                threading.Thread(target=self._ask_for_probe, name="prompt", daemon=True).start()

    def stop(self, reason: str) -> None:
        if self._asked_to_stop and self._bench_is_released:
            os._exit(STOPPED)  # Only the report is left, and `analyze` can make that again.
        self._asked_to_stop = True
        self._launch.control.stop(reason)

    def _ask(self) -> None:
        control = self._launch.control
        while True:
            messages.print("Temperature in K (or skip, or stop): ", end="")
            line = _read_line()
            answer = line.strip().lower().removesuffix("k").replace(",", ".")
            if not line:
                time.sleep(0.5)  # Ctrl-C or a closed terminal also ends the input: that is a stop.
                return control.fail(
                    "A temperature had to be typed, but there is no keyboard input. Resume in a "
                    "terminal, or add a [controller] or [thermometer] to the bench."
                )
            if answer in ("skip", "stop"):
                return control.skip() if answer == "skip" else control.stop()
            try:
                return control.answer_temperature(float(answer))
            except ValueError:
                messages.print("That is not a temperature in kelvin. Type one such as 295.4.")

    def _ask_for_probe(self) -> None:
        control = self._launch.control
        while True:
            messages.print("Press Enter when it is there (or type skip, or stop): ", end="")
            if not (line := _read_line()):
                time.sleep(0.5)
                return control.fail(
                    "The probe had to be moved, but there is no keyboard input. Resume in a "
                    "terminal, or give each device a channel of a [switch]."
                )
            answer = line.strip().lower()
            if answer == "stop":
                return control.stop()
            if answer in ("", "y", "yes", "ok", "done", "skip"):
                return control.answer_probe(answer != "skip")


def _read_line() -> str:
    """Unbuffered, because a thread left waiting in `input` keeps Python from exiting cleanly."""
    line = b""
    with suppress(OSError):
        while not line.endswith(b"\n") and (byte := os.read(0, 1)):
            line += byte
    return line.decode(errors="replace")


def _print_result(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError:
        # Its reader has gone. Python would try the text again at exit, and change the status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _say(text: str, style: str | None = None) -> None:
    messages.print(f"{time.strftime('%H:%M:%S')} {text}", style=style)


def _headline(analysis: CurveAnalysis) -> str:
    where = f"{analysis.curve.temperature_K:7.2f} K"
    if analysis.best is None:
        return f"{where}  no result to quote: {analysis.best_reason}"
    best = analysis.methods[analysis.best]
    values = [
        labelled(name, value, analysis.curve)
        for name in chain(*HEADLINES.values())
        if (value := best.values.get(name))
    ]
    doubt = "" if best.status == "ok" else f"  (warning: {' '.join(best.messages)})"
    return f"{where}  {', '.join(values)}{doubt}"


def _print_ending(ending: events.RunEnded) -> None:
    style = "red" if ending.status == "failed" else None
    messages.print(f"Run {ending.status}. {ending.reason or ''}".strip(), style=style)
    if ending.folder:
        if (report := ending.folder / "report.html").exists():
            _print_result(f"Report: {report}")
        if ending.status != "complete":
            messages.print(f'To carry on: schottky resume "{ending.folder}"')
    for danger in ending.dangers:
        messages.print(f"\n!!! {danger}\n", style="bold white on red")
