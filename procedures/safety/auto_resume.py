"""Whether a run that crashed or hung may carry on with nobody there, and starting it if so."""

import math
import subprocess
import tempfile
import threading
import time
from contextlib import suppress

from drivers import ConfigError
from procedures.events import Notice
from procedures.safety.locks import is_claimed_since, is_folder_held
from procedures.safety.orders import Attempt, Orders, last_words, start_module, write_whole
from procedures.safety.rescue import Rescue
from procedures.settings.plan import Plan
from procedures.settings.recipe import HIGH_VOLTAGE_V, Recipe
from procedures.storage.manifest import read_manifest
from procedures.storage.progress import RUNNER_NOTE, is_stop_requested, read_note

MOST_RESUMES = 3
# Long enough for ports to be let go and for `schottky stop`, too short for the sample to cool far.
_GRACE_S = 10.0
_LONGEST_WAIT_FOR_FOLDER_S = 300.0
_POLL_S = 0.1
# The app's, because a resumed run ends with a report. It gets the recipe and the bench from the
# guardian's memory, so nothing that was put in the folder meanwhile decides what runs.
_RESUMING_MODULE = "app.unattended"


def needs_an_operator(recipe: Recipe, plan: Plan) -> str | None:
    """Why auto_resume cannot apply to this run at all, if it cannot."""
    if recipe.sweep.max_voltage_V > HIGH_VOLTAGE_V:
        return f"the sweep goes above {HIGH_VOLTAGE_V:g} V"
    if plan.mode == "manual":
        return "its temperatures have to be typed"
    if recipe.probed_devices:
        return "its probe has to be moved"
    return None


def why_not_resume(orders: Orders, rescue: Rescue, cause: str, forbidden: bool) -> str | None:
    """None if the run may resume. Otherwise a sentence, which is empty if nobody expected it to."""
    if not orders.auto_resume:
        return ""
    before, attempt = orders.attempt, _next_attempt(orders, cause)
    if forbidden or is_stop_requested(orders.folder):
        why = "it was paused, stopped or already ending"
    elif rescue.dangers:
        why = "the bench could not be confirmed safe"
    elif attempt is None:
        why = "it had not begun to measure"
    elif attempt.number > MOST_RESUMES:
        why = f"it has done so {MOST_RESUMES} times already"
    elif before and (before.cause, before.done) == (attempt.cause, attempt.done):
        why = "the same thing happened twice at one setpoint"
    else:
        return None
    return f"It does not resume by itself, because {why}."


def resume_after_grace(
    orders: Orders, rescue: Rescue, cause: str, shutting_down: threading.Event
) -> None:
    attempt, grace_s = _next_attempt(orders, cause), _GRACE_S * orders.patience
    if attempt is None:
        return rescue.give_up(cause)
    text = (
        f"{cause} The bench is safe, and the run resumes by itself in {grace_s:.0f} s "
        f"({attempt.number} of {MOST_RESUMES}). `schottky stop` cancels that."
    )
    rescue.show(phase="resuming", activity=text, output_on=False)
    rescue.log(Notice("warning", text))
    rescue.notifier(Notice("warning", text, alert=True))
    began_s = time.monotonic()
    while not _is_superseded(orders):
        waited_s = time.monotonic() - began_s
        if is_stop_requested(orders.folder):
            rescue.log(Notice("info", "The resume is cancelled by the operator."))
            rescue.show(activity="The resume was cancelled.")
            return rescue.record_stop()
        if shutting_down.is_set():
            return rescue.give_up("The resume is cancelled: the guardian was asked to end.")
        # After an internal error the runner is still there, writing its results.
        if waited_s >= grace_s and (
            waited_s >= _LONGEST_WAIT_FOR_FOLDER_S or not is_folder_held(orders.folder)
        ):
            problem = _start(orders.model_copy(update={"attempt": attempt}))
            # A resume by hand may have got the locks first.
            if problem and not _is_superseded(orders):
                rescue.give_up(f"The run could not resume by itself: {problem}.")
            return None
        time.sleep(_POLL_S)
    return None


def _next_attempt(orders: Orders, cause: str) -> Attempt | None:
    try:
        manifest = read_manifest(orders.folder)
    except ConfigError:
        return None
    number = orders.attempt.number + 1 if orders.attempt else 1
    done = len(manifest.points_completed() | manifest.points_given_up())
    return Attempt(number=number, cause=cause, done=done)


def _is_superseded(orders: Orders) -> bool:
    """Someone has resumed this run, or has started another on its instruments."""
    # A resume that is stopped while it connects has claimed nothing, but has left its note.
    note = read_note(orders.folder / RUNNER_NOTE)
    if note and note.began_ns > orders.began_ns:
        return True
    names = (str(orders.folder), *orders.bench.addresses.values())
    return any(is_claimed_since(name, orders.began_ns) for name in names)


def _start(orders: Orders) -> str | None:
    """Returns when the new run has the folder, or with what went wrong."""
    try:
        with tempfile.TemporaryFile() as errors:
            process = start_module(_RESUMING_MODULE, errors, subprocess.DEVNULL)
            assert process.stdin
            with suppress(OSError), process.stdin:
                write_whole(process.stdin, orders.as_line(), math.inf)
            while not is_claimed_since(str(orders.folder), orders.began_ns):
                if process.poll() is not None:
                    return last_words(process, errors) if process.returncode else None
                time.sleep(_POLL_S)
    except OSError as error:
        return str(error)
    return None
