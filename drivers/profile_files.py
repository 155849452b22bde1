"""Find and read profiles, and fill in their placeholders."""

import difflib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from drivers.config import TemperatureConfig
from drivers.profile import PLACEHOLDER, Defaults, Heater, Profile
from drivers.settings_files import ConfigError, parse_table, read_toml

_SHIPPED = Path(__file__).with_name("profiles")
_ALIASES = {
    "lakeshore335": "lakeshore336",
    "conductus-ltc20": "neocera-ltc21",
    "keithley2700-type-t": "keithley2000-type-t",
}
_BLANK = "FILL IN"
# Placeholders that the driver fills at each use, and the only keys that may hold them.
_LATE = {"value": "command", "number": "reply"}


def shipped_profiles() -> list[str]:
    return profile_names(_SHIPPED, _ALIASES)


def profile_path(name_or_path: str | Path) -> Path:
    """The file of a shipped profile, or the path given."""
    return find_profile(name_or_path, _SHIPPED, _ALIASES)


def find_profile(name_or_path: str | Path, folder: Path, aliases: Mapping[str, str]) -> Path:
    text = str(name_or_path).strip()
    names = {_plain(name): name for name in profile_names(folder, aliases)}
    if name := names.get(_plain(text)):
        return folder / f"{aliases.get(name, name)}.toml"
    path = Path(text)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return path
    nearest = difflib.get_close_matches(_plain(text), names, n=1, cutoff=0.5)
    guess = f" Did you mean {names[nearest[0]]}?" if nearest else ""
    raise ConfigError(
        f"There is no profile called {text!r}.{guess} The shipped ones are "
        f"{', '.join(names.values())}; or give the path of your own."
    )


def load_profile(name_or_path: str | Path, config: TemperatureConfig | None = None) -> Profile:
    """Read a profile, with the input, loop and heater range of `config` where it gives them."""
    path = profile_path(name_or_path)
    origin = f"The profile {path}"
    data = read_toml(path)
    if blanks := [key for key, text in _texts(data) if _BLANK in text]:
        raise ConfigError(_template_message(path, blanks))
    values = _placeholder_values(parse_table(Profile, data, origin), config)
    if problems := dict(_unknown_placeholders(data, values)):
        raise ConfigError.listing(origin, problems)
    if config and config.reference_junction_K:
        if "reference_junction_K" not in data["temperature"]:
            raise _not_in_profile(config, ["reference_junction_K"])
        for table in filter(None, (data["temperature"], data.get("setpoint"))):
            if "reference_junction_K" in table:
                table["reference_junction_K"] = config.reference_junction_K
    return parse_table(Profile, _filled(data, values), origin)


def heater_bands(config: TemperatureConfig) -> list[tuple[float, Heater]]:
    """The heater's commands for each of the lower ranges, with the setpoint that it serves to."""
    bands = []
    for number, up_to_K in enumerate(config.low_ranges_up_to_K or (), 1):
        banded = config.model_copy(update={"heater_range": number})
        if heater := load_profile(config.profile, banded).heater:
            bands.append((up_to_K, heater))
    return bands


def profile_names(folder: Path, aliases: Mapping[str, str]) -> list[str]:
    return sorted([*(path.stem for path in folder.glob("*.toml")), *aliases])


def _plain(name: str) -> str:
    return name.lower().replace("-", "").replace("_", "").replace(" ", "")


def _template_message(path: Path, blanks: list[str]) -> str:
    todo = f"fill in, from the instrument's manual, or delete: {', '.join(blanks)}"
    if path.parent != _SHIPPED:
        return f"The profile {path} is not finished. Still to {todo}."
    return (
        f"{path.stem} is a template: no description of this instrument's commands could be found, "
        f"so nothing is sent to it. Copy {path} beside your bench file, write "
        f'profile = "{path.name}" there, and {todo}. docs/profiles.md takes you through it. '
        "With no manual, try `schottky check --listen PORT`."
    )


def _not_in_profile(config: TemperatureConfig, keys: list[str]) -> ConfigError:
    return ConfigError(
        f"The profile {config.profile} has no {' or '.join(keys)} to choose: "
        "remove that from the bench file."
    )


def _placeholder_values(profile: Profile, config: TemperatureConfig | None) -> dict[str, str]:
    values = profile.defaults.model_dump(exclude_none=True)
    if config is not None:
        given = config.model_dump(include=set(Defaults.model_fields), exclude_none=True)
        if config.low_ranges_up_to_K and "heater_range" not in values:
            raise _not_in_profile(config, ["low_ranges_up_to_K"])
        if unused := sorted(given.keys() - values.keys()):
            raise _not_in_profile(config, unused)
        values |= given
    if "input" in values:
        name = values["input"] = values["input"].upper()
        is_letter = len(name) == 1 and name.isalpha()
        values["input_number"] = ord(name) - ord("A") + 1 if is_letter else name
    return {name: str(value) for name, value in values.items()}


def _unknown_placeholders(data: object, values: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    for key, text in _texts(data):
        for name in PLACEHOLDER.findall(text):
            if name not in values and not key.endswith(f".{_LATE.get(name)}"):
                yield (
                    key,
                    (
                        f"{{{name}}} has no meaning here. Use {{value}} in the setpoint's command, "
                        "{number} in a reply, and elsewhere what [defaults] gives"
                    ),
                )


def _texts(data: object, key: str = "") -> Iterator[tuple[str, str]]:
    """Every string in nested tables and lists, with its dotted key."""
    if isinstance(data, str):
        yield key, data
    elif isinstance(data, dict):
        for name, value in data.items():
            yield from _texts(value, f"{key}.{name}" if key else name)
    elif isinstance(data, list):
        for value in data:
            yield from _texts(value, key)


def _filled(data: Any, values: Mapping[str, str]) -> Any:
    if isinstance(data, str):
        return PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), data)
    if isinstance(data, dict):
        return {name: _filled(value, values) for name, value in data.items()}
    if isinstance(data, list):
        return [_filled(value, values) for value in data]
    return data
