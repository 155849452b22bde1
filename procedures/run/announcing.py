"""What a run tells its operator as it starts, and when it is changed."""

from procedures.events import RunStarted
from procedures.measuring.active_run import ActiveRun
from procedures.run.verdict import steps_left
from procedures.safety.auto_resume import MOST_RESUMES, needs_an_operator
from procedures.safety.orders import Attempt
from procedures.settings.plan import Plan
from procedures.settings.recipe import Recipe
from procedures.steering.context import RunContext


def announce_start(
    run: ActiveRun, resumed: bool, attempt: Attempt | None, changes: list[str]
) -> None:
    context, manifest = run.context, run.folder.manifest
    earlier = tuple(sweep.model_copy() for sweep in manifest.sweeps)
    context.emit(
        RunStarted(run.folder.path, run.plan, manifest.instruments, manifest.simulated, earlier)
    )
    context.notice("info", "Run resumed." if resumed else "Run started.")
    if attempt:
        context.alert(
            f"{attempt.cause} It has resumed by itself ({attempt.number} of {MOST_RESUMES})."
        )
    announce_settings(context, run.recipe, run.plan, changes)
    if changes and not (steps_left(manifest, run.recipe) or context.control.wants_sweep_now):
        context.notice(
            "info", "Every setpoint has its sweep. To repeat one, ask for it to be measured again."
        )
    for role, identity in manifest.instruments.items():
        context.notice("info", f"{role.capitalize()}: {identity}")
    for warning in run.plan.warnings:
        context.notice("warning", warning)


def announce_settings(context: RunContext, recipe: Recipe, plan: Plan, changes: list[str]) -> None:
    if changes:
        context.notice("info", f"Changed: {'; '.join(changes)}.")
    if recipe.run.auto_resume and (why := needs_an_operator(recipe, plan)):
        context.notice("info", f"After a crash this run will not resume by itself: {why}.")
