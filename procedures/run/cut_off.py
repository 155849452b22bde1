"""Make the bench safe after a run that ended with nobody left to do so, as in a power cut."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from drivers import ConfigError, RealClock
from procedures.events import Notice
from procedures.run.status import own_status, stored_settings
from procedures.safety.instruments import Instruments
from procedures.safety.locks import is_claimed_since
from procedures.safety.rescue import secure_unless_taken
from procedures.settings.bench import Bench
from procedures.settings.plan import mode_of
from procedures.steering.context import RunContext
from procedures.storage.progress import GUARDIAN_NOTE, RUNNER_NOTE, NoteWriter, read_note
from procedures.storage.run_folder import append_log, post_dangers


def is_left_unconfirmed(folder: Path) -> bool:
    """Whether nobody is at work on this run, and nobody has confirmed its bench safe."""
    with suppress(ConfigError):
        state = own_status(folder)
        return not (state.safe or state.under_way or stored_settings(folder)[1].is_built_in)
    return False


def secure_cut_off_run(folder: Path, bench: Bench | None = None) -> Notice | None:
    """Do what its guardian would have done, and say so. None if there was nothing to do.

    `bench` is tried too, in case the ports have new names since.
    """
    if not is_left_unconfirmed(folder):
        return None
    (recipe, stored), note = stored_settings(folder), read_note(folder / RUNNER_NOTE)
    began_ns = note.began_ns if note else time.time_ns()
    heats = mode_of(recipe.temperature, stored) == "controller"
    own = ["source", *["controller"] * (heats and recipe.run.heater_after_failure == "off")]
    roles = [role for role in own if not is_claimed_since(stored.addresses[role], began_ns)]
    if not roles:
        return None
    benches = [stored]
    if bench and (bench.simulation is None) == (stored.simulation is None):
        benches.append(bench)
    dangers = tuple(filter(None, (_secure(role, benches, began_ns) for role in roles)))
    done = " and ".join({"source": "the output", "controller": "the heater"}[one] for one in roles)
    lead = "This run was cut off with its bench unconfirmed."
    notice = Notice("warning", f"{lead} Switched off now: {done}.")
    if dangers:
        notice = Notice("error", " ".join([lead, *dangers]))
    with suppress(OSError):
        append_log(folder, notice.level, notice.text)
        post_dangers(folder, dangers)
    if not dangers:
        NoteWriter(lambda: folder, GUARDIAN_NOTE, began_ns).finish(safe=True, output_on=False)
    return notice


@contextmanager
def safe_if_refused(resumed: Path | None, bench: Bench) -> Iterator[None]:
    """A resume that goes ahead begins by switching off. One that is refused must do so too."""
    try:
        yield
    except ConfigError as refusal:
        if resumed and (notice := secure_cut_off_run(resumed, bench)):
            raise ConfigError(f"{refusal}\n{notice.text}", refusal.problems) from refusal
        raise


def _secure(role: str, benches: list[Bench], began_ns: int) -> str | None:
    danger, tried = None, []
    for bench in benches:
        if (table := getattr(bench, role)) and table not in tried:
            tried.append(table)
            instruments = Instruments(bench, RunContext(RealClock(bench.speed)))
            if not (danger := secure_unless_taken(instruments, role, began_ns)):
                break
    return danger
