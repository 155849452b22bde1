"""The one check before anything may source or heat, however it was started."""

import hashlib
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from drivers import ConfigError
from procedures.settings.bench import Bench, Limits, load_bench
from procedures.settings.plan import Plan, plan_run
from procedures.settings.recipe import HIGH_VOLTAGE_V, Recipe, SweepSettings
from procedures.settings.user_files import user_folder
from procedures.storage.manifest import Manifest, read_manifest

_RESUME_ADVICE = (
    "A resume keeps to the tighter of the run's stored limits and the present ones. "
    "To go beyond the stored ones, start a new run."
)


def tightest(*limits: Limits) -> Limits:
    """The lowest of each maximum and the highest of each minimum."""
    chosen = {}
    for key in Limits.model_fields:
        if given := [value for one in limits if (value := getattr(one, key)) is not None]:
            chosen[key] = max(given) if key.startswith("min_") else min(given)
    return Limits.model_validate(chosen)


def shock_warning(sweep: SweepSettings, what: str | None = None) -> str | None:
    """What someone must agree to before this is sourced, if it could hurt them."""
    if sweep.max_voltage_V <= HIGH_VOLTAGE_V:
        return None
    what = what or f"This sweep goes from {sweep.start_V:g} to {sweep.stop_V:g} V"
    return (
        f"{what}, with up to {sweep.compliance_A * 1e3:g} mA. More than {HIGH_VOLTAGE_V:g} V can "
        "give a dangerous shock. Check that nobody can touch the sample or its leads, and that "
        "the sample can take it."
    )


def require_consent(sweep: SweepSettings, is_given: bool, what: str | None = None) -> None:
    """For a caller that cannot be asked. Raises ConfigError."""
    if not is_given and (warning := shock_warning(sweep, what)):
        raise ConfigError(f"{warning} Then set allow_high_voltage.")


def clear_to_run(recipe: Recipe, bench: Bench, *also: Limits) -> tuple[Bench, Plan]:
    """The bench under the tightest of these limits, and the plan for it. Raises ConfigError."""
    if also:
        bench = bench.model_copy(update={"limits": tightest(bench.limits, *also)})
    return bench, plan_run(recipe, bench)


def clear_to_resume(
    recipe: Recipe, bench: Bench, folder: Path, stored: Bench, new_file: Path | None = None
) -> tuple[Bench, Plan]:
    """As `clear_to_run`, also under the stored limits and those now in the run's bench file.

    `new_file` is a bench file that is to take that one's place.
    """
    if (stored.simulation is None) != (bench.simulation is None):
        raise ConfigError(
            "Simulated and real sweeps cannot share a run. Resume it on the kind of bench "
            "that it began on."
        )
    limits, warnings = [stored.limits], list[str]()
    if file := bench_file_of(folder, read_manifest(folder)):
        try:
            limits.append(load_bench(file).limits)
        except ConfigError as error:
            if new_file is None and os.path.lexists(file):
                raise ConfigError(
                    f"This run's bench file cannot be read, so its limits are unknown. {error}\n"
                    "Mend that file, or resume with another: --bench FILE."
                ) from error
            if new_file is None:
                warnings.append(f"The bench file {file} is gone, so the run's stored limits hold.")
    try:
        bench, plan = clear_to_run(recipe, bench, *limits)
    except ConfigError as error:
        if tightest(bench.limits, *limits) == bench.limits:
            raise
        raise ConfigError(f"{error}\n{_RESUME_ADVICE}", error.problems) from error
    return bench, replace(plan, warnings=(*plan.warnings, *warnings))


def remember_bench_file(manifest: Manifest, bench_file: Path) -> None:
    """Kept with the user's files: a run folder from elsewhere must not name a file to read."""
    with suppress(OSError):
        _pointer(manifest.run_id or "").write_bytes(os.fsencode(bench_file.resolve()))


def bench_file_of(folder: Path, manifest: Manifest) -> Path | None:
    """A run from before runs had names of their own is known by its folder."""
    try:
        return Path(os.fsdecode(_pointer(manifest.run_id or folder).read_bytes()))
    except OSError:
        return None


def _pointer(run: str | Path) -> Path:
    return user_folder("bench-files") / hashlib.sha256(os.fsencode(run)).hexdigest()[:16]
