"""Recipes, benches, and the runner that measures a temperature series. No Qt."""

# ruff: noqa: E402
from schottky_bench.hidden_packages import refuse_if_hidden

refuse_if_hidden("drivers", "schottky")

from importlib import import_module
from typing import TYPE_CHECKING, Any

from drivers import ConfigError
from procedures import events
from procedures.run.changing import Again
from procedures.run.status import RunState, run_status, stored_settings
from procedures.safety.locks import is_resumable
from procedures.settings.bench import Bench, load_bench, parse_bench
from procedures.settings.plan import Plan, format_duration, plan_run
from procedures.settings.recipe import HIGH_VOLTAGE_V, Recipe, load_recipe, parse_recipe
from procedures.settings.user_files import save_settings, user_folder
from procedures.steering.control import RunControl
from procedures.storage.manifest import read_manifest
from procedures.storage.notes import add_note
from procedures.storage.progress import request_pause, request_stop

if TYPE_CHECKING:
    from procedures.iv_procedure import IVProcedure
    from procedures.run.runner import SeriesRunner, switch_output_off

# Loaded on first use. They need pandas, which would double the time that a guardian takes to start.
_HOMES = {
    "IVProcedure": "procedures.iv_procedure",
    "SeriesRunner": "procedures.run.runner",
    "switch_output_off": "procedures.run.runner",
}

__all__ = [
    "HIGH_VOLTAGE_V",
    "Again",
    "Bench",
    "ConfigError",
    "IVProcedure",
    "Plan",
    "Recipe",
    "RunControl",
    "RunState",
    "SeriesRunner",
    "add_note",
    "events",
    "format_duration",
    "is_resumable",
    "load_bench",
    "load_recipe",
    "parse_bench",
    "parse_recipe",
    "plan_run",
    "read_manifest",
    "request_pause",
    "request_stop",
    "run_status",
    "save_settings",
    "stored_settings",
    "switch_output_off",
    "user_folder",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
