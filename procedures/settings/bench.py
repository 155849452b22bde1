"""The bench: what is plugged in, and what it may never exceed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from drivers import (
    CompressorConfig,
    SourceConfig,
    SwitchConfig,
    TemperatureConfig,
    shipped_profiles,
    shipped_switch_profiles,
)
from drivers.settings_files import KeyProblem, Table, parse_table, read_toml
from schottky.readers.cells.text import decode


class Limits(Table):
    max_voltage_V: float | None = Field(None, gt=0, description="Largest voltage, of either sign.")
    max_current_A: float | None = Field(None, gt=0, description="Largest compliance.")
    max_power_W: float | None = Field(
        None, gt=0, description="Largest product of a sweep's voltage and its compliance."
    )
    max_temperature_K: float = Field(
        350, gt=0, description="A reading above this switches the heater off and ends the run."
    )
    min_temperature_K: float | None = Field(None, gt=0, description="Lowest setpoint allowed.")


class Simulation(Table):
    speed: float = Field(1, gt=0, description="Instrument seconds that pass in one real second.")
    built_in: dict[str, Any] | None = Field(
        None, description="How a dry run made its own simulators, so that it can be resumed."
    )


class Bench(Table):
    source: SourceConfig
    controller: TemperatureConfig | None = None
    thermometer: TemperatureConfig | None = None
    compressor: CompressorConfig | None = None
    limits: Limits = Limits.model_validate({})
    simulation: Simulation | None = None
    switch: SwitchConfig | None = None

    @property
    def addresses(self) -> dict[str, str]:
        """Each connected instrument's address, by its role."""
        roles = ("source", "controller", "thermometer", "compressor", "switch")
        return {role: table.address for role in roles if (table := getattr(self, role))}

    @property
    def is_built_in(self) -> bool:
        """Whether its instruments are simulators inside the program, which end with it."""
        return bool(self.simulation and self.simulation.built_in)

    @property
    def speed(self) -> float:
        """Instrument seconds in a real one."""
        return self.simulation.speed if self.simulation else 1.0

    @model_validator(mode="after")
    def _one_instrument_a_port(self) -> Self:
        taken: dict[str, str] = {}
        for role, address in self.addresses.items():
            other = taken.setdefault(address.casefold(), role)
            # A controller's second input may serve as the thermometer.
            if other != role and (other, role) != ("controller", "thermometer"):
                raise KeyProblem(f"{role}.address", f"is the {other}'s too: give each its own port")
        return self


def parse_bench(tables: Mapping[str, Any], origin: str = "The bench") -> Bench:
    """Check a bench given as nested dicts. Raises ConfigError."""
    return parse_table(Bench, tables, origin)


def load_bench(path: Path | str) -> Bench:
    """Read and check a bench file. A profile's path is taken from that file's folder."""
    path = Path(path)
    tables = read_toml(path, decode)
    for role in ("controller", "thermometer", "switch"):
        shipped = shipped_switch_profiles() if role == "switch" else shipped_profiles()
        table = tables.get(role)
        profile = table.get("profile") if isinstance(table, dict) else None
        if isinstance(profile, str) and profile not in shipped:
            beside = path.resolve().parent / profile
            if beside.suffix.lower() == ".toml" or beside.is_file():
                tables[role]["profile"] = str(beside)
    return parse_bench(tables, str(path))
