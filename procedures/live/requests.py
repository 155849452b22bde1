"""What the operator may ask of an idle bench, each put through a run's own limit check."""

from dataclasses import dataclass
from typing import Any, Literal

from drivers import ConfigError, load_switch_profile
from procedures.safety.limits import clear_to_run
from procedures.settings.bench import Bench
from procedures.settings.recipe import Recipe, SweepSettings, parse_recipe

# A recipe needs a sweep with a range. No bench's limits are as low as this one.
_LEAST_V = 1e-3
_LEAST_SWEEP = {"start_V": 0, "stop_V": _LEAST_V, "compliance_A": 1e-9}
IDLE_RECIPE = parse_recipe({"sweep": _LEAST_SWEEP})

_OWN_KEYS = {"stop_V": "voltage_V", "setpoints_K": "setpoint_K"}


@dataclass(frozen=True)
class Bias:
    """A fixed voltage. With no `channel`, a switch is left as it is."""

    voltage_V: float
    compliance_A: float
    terminals: Literal["front", "rear"] = "front"
    channel: str | None = None

    @property
    def words(self) -> str:
        return f"This bias is {self.voltage_V:g} V"


def clear_bias(bias: Bias, bench: Bench) -> SweepSettings:
    """The sweep from 0 V that is as hard on the sample as this bias. Raises ConfigError."""
    sweep = {
        "start_V": 0,
        "stop_V": _LEAST_V if abs(bias.voltage_V) < _LEAST_V else bias.voltage_V,
        "step_V": 1,
        "compliance_A": bias.compliance_A,
        "terminals": bias.terminals,
    }
    cleared = _cleared({"sweep": sweep}, bench, "This bias").sweep
    if bias.channel is not None:
        if bench.switch is None:
            raise ConfigError.listing("This bias", {"channel": "the bench has no [switch]"})
        load_switch_profile(bench.switch.profile).route(bias.channel)
    return cleared


def clear_bias_in_run(bias: Bias, bench: Bench, recipe: Recipe) -> SweepSettings:
    """Also no harder on the sample than the run's own sweep. Raises ConfigError."""
    cleared, sweep, problems = clear_bias(bias, bench), recipe.sweep, {}
    low_V, high_V = min(sweep.start_V, sweep.stop_V, 0), max(sweep.start_V, sweep.stop_V, 0)
    if not low_V <= bias.voltage_V <= high_V:
        problems["voltage_V"] = f"is beyond this run's sweep: keep to {low_V:g} to {high_V:g} V"
    if bias.compliance_A > sweep.compliance_A:
        problems["compliance_A"] = f"is above this run's {sweep.compliance_A:g} A: lower it"
    channels = [device.channel for device in recipe.devices if device.channel]
    if bias.channel not in (None, *channels):
        problems["channel"] = f"is not one of this run's: {', '.join(channels) or 'leave it empty'}"
    if problems:
        raise ConfigError.listing("This bias", problems)
    return cleared


def clear_setpoint(setpoint_K: float, bench: Bench) -> None:
    """Raises ConfigError."""
    require_controller(bench)
    temperature = {"setpoints_K": [setpoint_K], "mode": "controller"}
    _cleared({"sweep": _LEAST_SWEEP, "temperature": temperature}, bench, "This setpoint")


def require_controller(bench: Bench) -> None:
    if bench.controller is None:
        raise ConfigError("This bench has no temperature controller, and so no heater to set.")


def _cleared(tables: dict[str, Any], bench: Bench, what: str) -> Recipe:
    try:
        recipe = parse_recipe(tables)
        clear_to_run(recipe, bench)
    except ConfigError as error:
        problems = {_own_key(key): why for key, why in error.problems.items()}
        raise ConfigError.listing(what, problems) if problems else error from None
    return recipe


def _own_key(key: str) -> str:
    table, _, name = key.partition(".")
    name = next((own for theirs, own in _OWN_KEYS.items() if name.startswith(theirs)), name)
    return name if table in ("sweep", "temperature") else key
