"""How a run is doing, from its folder alone."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from drivers import ConfigError
from procedures import events
from procedures.run.verdict import count_done, steps_left
from procedures.safety.locks import is_folder_held, is_instrument_held, last_holder
from procedures.settings.bench import Bench, parse_bench
from procedures.settings.recipe import Recipe, parse_recipe
from procedures.storage.manifest import RunStatus, read_manifest
from procedures.storage.progress import (
    GUARDIAN_NOTE,
    RUNNER_NOTE,
    Note,
    NoteWriter,
    find_process,
    read_note,
)
from schottky.readers.run_folder import DANGER_NAME, read_lines


@dataclass(frozen=True)
class RunState:
    """`status` is run.json's, which stays `running` after a crash.

    `under_way` says that a process is measuring, making the bench safe or about to resume. `safe`
    says that the measuring is over and the bench was confirmed safe. `phase` is an
    `events.Phase`, or the guardian's "securing" or "resuming". None stands for unknown.
    `done` and `total` count setpoints. `devices` has the setpoints that each device has a sweep
    at, as a count, and `device` is the one that is connected. `held_by` names any other user of its
    source meter on this PC, who has it now or has left it unconfirmed. `safe` and `output_on`
    then speak of the instrument, not of this run.
    """

    status: RunStatus
    reason: str | None
    under_way: bool
    safe: bool
    phase: str | None
    activity: str
    done: int
    total: int
    remaining_s: float | None
    temperature_K: float | None
    setpoint_K: float | None
    output_on: bool | None
    dangers: tuple[str, ...]
    warnings: tuple[str, ...]
    sample: str
    simulated: bool
    updated: str | None
    operator: str | None = None
    device: str | None = None
    devices: dict[str, int] = field(default_factory=dict)
    heater_on: bool | None = None
    held_by: str | None = None


def stored_settings(folder: Path | str) -> tuple[Recipe, Bench]:
    """The recipe and the bench that a run was started with. Raises ConfigError."""
    manifest = read_manifest(folder)
    origin = f"run.json in {folder}"
    return parse_recipe(manifest.recipe, origin), parse_bench(manifest.bench, origin)


def run_status(folder: Path | str) -> RunState:
    """Reads only: it touches no instrument and cannot disturb the run. Raises ConfigError."""
    state, bench = own_status(Path(folder)), stored_settings(folder)[1]
    if state.under_way or bench.is_built_in:
        return state
    holder, other = last_holder(bench.source.address), None
    if holder and holder.folder and Path(holder.folder) != Path(folder).resolve():
        with suppress(ConfigError):
            other = own_status(Path(holder.folder))
    if other and not other.safe:
        return replace(state, safe=False, output_on=other.output_on, held_by=str(holder))
    if is_instrument_held(bench.source.address):
        is_known = holder and not holder.folder and find_process(holder.pid, None)
        name = str(holder) if is_known else "another program"
        return replace(state, safe=False, output_on=None, held_by=name)
    return state


def own_status(folder: Path) -> RunState:
    """What this run itself has last said. Raises ConfigError."""
    # The notes first: one that says "safe" was written after the run.json that says why.
    runner, guardian = read_note(folder / RUNNER_NOTE), read_note(folder / GUARDIAN_NOTE)
    manifest = read_manifest(folder)
    if runner and guardian and guardian.began_ns < runner.began_ns:
        guardian = None
    note = _latest_word(runner, guardian)
    dangers = tuple(read_lines(folder, DANGER_NAME)[1:])
    if note:
        under_way, safe = any(one.is_live for one in (runner, guardian) if one), note.safe
    else:
        safe = manifest.status != "running"
        under_way = not safe and is_folder_held(folder)
    safe = safe and not dangers
    live = note if note and note.is_live else None
    measuring = runner if live is runner else None
    recipe = parse_recipe(manifest.recipe, f"run.json in {folder}")
    planned = set(range(len(recipe.setpoints_K)))
    done = count_done(manifest, recipe, steps_left(manifest, recipe))
    swept = [name for index, name in manifest.points_completed() if index in planned]
    return RunState(
        status=manifest.status,
        reason=manifest.reason,
        under_way=under_way,
        safe=safe,
        phase=live.phase if live else None,
        activity=note.activity if note and (live or note is guardian) else "",
        done=measuring.done if measuring and measuring.done is not None else done,
        total=len(planned),
        remaining_s=measuring.remaining_s if measuring else None,
        temperature_K=measuring.temperature_K if measuring else None,
        setpoint_K=measuring.setpoint_K if measuring else None,
        output_on=False if safe else live.output_on if live else None,
        dangers=dangers,
        warnings=tuple(manifest.warnings),
        sample=recipe.sample.name,
        simulated=manifest.simulated,
        updated=_local_time(note.updated_s) if note else None,
        operator=manifest.operator,
        device=measuring.device if measuring else None,
        devices={device.name: swept.count(device.name) for device in recipe.devices},
        heater_on=measuring.heater_on if measuring else None,
    )


def note_event(note: NoteWriter, event: events.Event) -> None:
    """The listener that keeps the runner's note."""
    match event:
        case events.Activity(phase, text):
            note.update(phase=phase, activity=text)
        case events.Progress(done, _, remaining_s):
            note.update(done=done, remaining_s=remaining_s)
        case events.TemperatureRead(_, temperature_K, setpoint_K):
            note.update(temperature_K=temperature_K, setpoint_K=setpoint_K)
        case events.DeviceConnected(device):
            note.update(device=device)
        case events.HeaterChanged(on, _, confirmed):
            note.update(heater_on=on if confirmed else None)
        case events.OutputChanged(on):
            note.update(output_on=on)


def _latest_word(runner: Note | None, guardian: Note | None) -> Note | None:
    if runner and guardian and runner.ended and guardian.ended:
        return max(runner, guardian, key=lambda note: note.updated_s)
    return guardian or runner


def _local_time(time_s: float) -> str:
    return datetime.fromtimestamp(time_s).astimezone().isoformat(timespec="seconds")
