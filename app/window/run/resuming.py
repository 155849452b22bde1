"""What a resume will run: the stored settings, held against those on screen."""

from contextlib import suppress
from pathlib import Path

from app.window.run.consent import Consent, differences, recipe_differences
from app.window.setup.bench_panel import BenchPanel
from app.window.setup.recipe_panel import RecipePanel
from procedures import Bench, ConfigError, Recipe, is_resumable, parse_recipe, read_manifest
from procedures.run.changing import require_changeable
from procedures.storage.manifest import Manifest
from schottky.readers.run_folder import MANIFEST_NAME

_RUNS_LOOKED_AT = 5
_OWN = "The run's own"


def recent_runs(last_run: str, runs_folder: Path) -> list[Path]:
    """The run last started here, then the newest in the runs folder."""
    try:
        recent = sorted(
            runs_folder.glob(f"*/{MANIFEST_NAME}"), key=lambda one: -one.stat().st_mtime
        )
    except OSError:
        recent = []
    folders = [Path(last_run)] * bool(last_run) + [one.parent for one in recent[:_RUNS_LOOKED_AT]]
    return [folder.resolve() for folder in folders]


def find_interrupted(last_run: str, runs_folder: Path, declined: list[str]) -> Path | None:
    """A recent run that was cut off, or the very last one if it was stopped."""
    for place, folder in enumerate(recent_runs(last_run, runs_folder)):
        wanted = ("running", "failed", "stopped") if place == 0 else ("running", "failed")
        is_free = str(folder) not in declined and is_resumable(folder)
        if is_free and read_manifest(folder).status in wanted:
            return folder
    return None


def bench_to_resume(stored: Bench, panel: BenchPanel, consent: Consent) -> Bench:
    """A restart can rename ports, but other addresses could as well be another bench's."""
    try:
        shown = panel.parse("limits")
    except ConfigError:
        return stored
    if (shown.simulation is None) != (stored.simulation is None):
        return stored
    shared = {role: getattr(shown, role) for role in stored.addresses if role in shown.addresses}
    lines = [
        line
        for role, table in shared.items()
        for line in differences(role.capitalize(), getattr(stored, role), table)
    ]
    if not lines:
        return stored
    lead = "This run's instruments differ from those under Connect. Resume with which?\n"
    if consent.choice("\n".join([lead, *lines]), _OWN, "Those under Connect") == _OWN:
        return stored
    return stored.model_copy(update=shared)


def recipe_to_resume(
    stored: Recipe, manifest: Manifest, panel: RecipePanel, consent: Consent
) -> Recipe:
    """The run's recipe or the form's. Nothing typed under Set up is undone without asking."""
    own_A, shown_A = stored.sweep.compliance_A, panel.compliance_A or float("inf")
    choices = {"Resume with the run's own": stored}
    if shown_A < own_A:
        both = _with_compliance(stored, shown_A), stored
        choices = {f"The run's own, at {one.sweep.compliance_A * 1e3:g} mA": one for one in both}
    lines = ["Set up has a mistake in it, so it cannot be compared."]
    with suppress(ConfigError):
        # A single sweep was made of a form that may describe a whole series.
        is_single_sweep = stored.temperature is None
        shown = panel.to_run(is_single_sweep)
        shown = shown.model_copy(update={"run": stored.run}) if is_single_sweep else shown
        if not (lines := recipe_differences(stored, shown)):
            return stored
        if not _is_changeable(manifest, shown):
            lines.append(
                "\nSet up describes another sample, so its settings cannot be used. To correct "
                "this sample's values, put them back, and use Sample… under Results."
            )
        else:
            others = {
                words: one for words, one in choices.items() if recipe_differences(one, shown)
            }
            choices = {"Resume with those on screen": shown} | others
    lead = "This run's settings differ from those under Set up. Its finished sweeps are kept.\n"
    return choices[consent.choice("\n".join([lead, *lines]), *choices)]


def _is_changeable(manifest: Manifest, recipe: Recipe) -> bool:
    try:
        require_changeable(manifest, recipe)
    except ConfigError:
        return False
    return True


def _with_compliance(recipe: Recipe, compliance_A: float) -> Recipe:
    tables = recipe.model_dump(mode="json", exclude_none=True)
    tables["sweep"]["compliance_A"] = compliance_A
    if recipe.sweep.target_current_A:
        tables["sweep"]["target_current_A"] = min(recipe.sweep.target_current_A, compliance_A)
    return parse_recipe(tables)
