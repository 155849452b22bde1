"""What a run has left to measure, and how it has turned out."""

from collections import defaultdict
from collections.abc import Collection

from procedures.settings.recipe import Recipe
from procedures.storage.manifest import CONTACT_FAULTS, Manifest, Point, RunStatus, SweepRecord

#: The devices still to sweep, by their setpoint's place in the plan, in the order of measuring.
Steps = dict[int, list[str | None]]

_CAUSES = {
    "open": "a contact was open",
    "short": "the sample was shorted",
    "reversed": "the leads were reversed",
    "floor": "the cryostat gets no colder",
    "skipped": "skipped by the operator",
}


def steps_left(manifest: Manifest, recipe: Recipe, also_done: Collection[Point] = ()) -> Steps:
    done = manifest.points_completed() | manifest.points_given_up() | set(also_done)
    steps = {
        index: names
        for index in range(len(recipe.setpoints_K))
        if (names := [name for name in recipe.device_names if (index, name) not in done])
    }
    # Going back for a device that may still be dead must not hold up the sound ones.
    last = revisits(manifest, recipe, steps)
    return dict(sorted(steps.items(), key=lambda step: step[0] in last))


def revisits(manifest: Manifest, recipe: Recipe, steps: Steps) -> set[int]:
    """The steps that are left only for those of several devices that had a bad contact there."""
    if len(recipe.devices) < 2:
        return set()
    faulted = {s.point for s in manifest.sweeps if s.status in CONTACT_FAULTS and not s.again}
    return {index for index, names in steps.items() if all((index, n) in faulted for n in names)}


def count_done(manifest: Manifest, recipe: Recipe, steps: Steps) -> int:
    """A setpoint counts as dealt with though one of several devices had a bad contact there."""
    return len(recipe.setpoints_K) - len(steps.keys() - revisits(manifest, recipe, steps))


def verdict(manifest: Manifest, recipe: Recipe) -> tuple[RunStatus, str | None]:
    """The status of a run that has reached its end, and the reason if it is not complete."""
    complete, last_try = manifest.points_completed(), {s.point: s for s in manifest.sweeps}
    missing: dict[tuple[str, tuple[str | None, ...]], list[float | None]] = defaultdict(list)
    for index, setpoint_K in enumerate(recipe.setpoints_K):
        by_cause: dict[str, list[str | None]] = defaultdict(list)
        for name in recipe.device_names:
            if (index, name) not in complete:
                by_cause[_cause(last_try.get((index, name)))].append(name)
        for cause, names in by_cause.items():
            missing[cause, tuple(names)].append(setpoint_K)
    if not missing:
        return "complete", None
    return "incomplete", " ".join(
        f"No complete sweep{_of(names)}{_where(setpoints_K)}{cause}."
        for (cause, names), setpoints_K in missing.items()
    )


def _of(names: tuple[str | None, ...]) -> str:
    listed = ", ".join(filter(None, names))
    return f" of {listed}" if listed else ""


def _cause(sweep: SweepRecord | None) -> str:
    cause = sweep and (_CAUSES.get(sweep.status) or _CAUSES.get(sweep.trouble or ""))
    return f": {cause}" if cause else ""


def _where(setpoints_K: list[float | None]) -> str:
    listed = ", ".join(f"{setpoint_K:g}" for setpoint_K in setpoints_K if setpoint_K)
    return f" at {listed} K" if listed else ""
