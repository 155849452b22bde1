"""The recipe's [sample] and [[devices]]: what is measured, and how each diode is reached."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.settings_files import ConfigError, KeyProblem, Table
from schottky.curve import checked_doping_cm3, one_line
from schottky.materials import richardson_constant

Kelvin = Annotated[float, Field(gt=0)]
Terminals = Literal["front", "rear"]

# A device that gives one of a pair does not inherit the other.
_ALTERNATIVES = (("area_cm2", "diameter_mm"), ("material", "richardson_A_cm2_K2"))


class SampleSettings(Table):
    name: str = Field("sample", max_length=200, description="Shown in the results and the report.")
    material: str | None = Field(
        None, description="Semiconductor, such as n-GaAs. Gives the Richardson constant."
    )
    richardson_A_cm2_K2: float | None = Field(
        None, gt=0, description="Richardson constant, in place of a material."
    )
    area_cm2: float | None = Field(None, gt=0, description="Contact area. A barrier needs it.")
    diameter_mm: float | None = Field(
        None, gt=0, lt=1e4, description="Diameter of a round contact, in place of its area."
    )
    ambient_K: Kelvin | None = Field(
        None, description="Temperature of a single sweep on a bench with no thermometer."
    )
    doping_cm3: float | None = Field(
        None, gt=0, description="Doping under the contact. Tells how much tunnelling to expect."
    )
    layer_thickness_nm: float | None = Field(
        None, gt=0, description="Thickness of an interfacial layer. Gives the interface states."
    )
    layer_permittivity: float | None = Field(
        None, ge=1, description="That layer's relative permittivity."
    )

    @field_validator("material")
    @classmethod
    def _known_material(cls, material: str | None) -> str | None:
        if material is not None:
            richardson_constant(material)
        return material

    @field_validator("doping_cm3")
    @classmethod
    def _possible_doping(cls, doping_cm3: float | None) -> float | None:
        return doping_cm3 and checked_doping_cm3(doping_cm3)

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.area_cm2 and self.diameter_mm:
            raise KeyProblem("diameter_mm", "give the area or the diameter, not both")
        if self.material and self.richardson_A_cm2_K2:
            raise KeyProblem("richardson_A_cm2_K2", "give this or the material, not both")
        return self

    def resolved(self) -> dict[str, Any]:
        """The name, area and Richardson constant, however they were given."""
        round_cm2 = self.diameter_mm and math.pi * (self.diameter_mm / 20) ** 2
        tabulated = richardson_constant(self.material) if self.material else None
        return {
            "name": self.name,
            "area_cm2": self.area_cm2 or round_cm2,
            "richardson_A_cm2_K2": self.richardson_A_cm2_K2 or tabulated,
        }

    def stored(self) -> dict[str, Any]:
        """What run.json says of the sample."""
        given = {"material", "doping_cm3", "layer_thickness_nm", "layer_permittivity"}
        return self.resolved() | self.model_dump(include=given)


class DeviceSettings(SampleSettings):
    """One of several diodes. A key that it leaves out is taken from [sample]."""

    name: str = Field(
        max_length=200, coerce_numbers_to_str=True, description="Tells this diode from the others."
    )
    channel: str | None = Field(
        None, min_length=1, coerce_numbers_to_str=True, description="Its channel of the switch."
    )
    terminals: Terminals | None = Field(
        None, description="The source's terminals that it is wired to, in place of a channel."
    )

    @field_validator("name")
    @classmethod
    def _one_line(cls, name: str) -> str:
        if not (name.strip() and name.isprintable()):
            raise ValueError('should be one line of text, such as "D1"')
        return name.strip()

    @model_validator(mode="after")
    def _one_way_there(self) -> Self:
        if self.channel and self.terminals:
            raise KeyProblem(
                "terminals",
                f"{self.name} has a channel too: give one of the two. "
                "The terminals that the switch is on go under [sweep]",
            )
        return self

    def over(self, sample: SampleSettings) -> SampleSettings:
        """Its own values, and the sample's for the rest."""
        own = self.model_dump(include=set(SampleSettings.model_fields), exclude_none=True)
        replaced = {key for pair in _ALTERNATIVES if own.keys() & pair for key in pair}
        return SampleSettings.model_validate(sample.model_dump(exclude=replaced) | own)


def require_distinct_names(devices: Sequence[DeviceSettings]) -> None:
    """For a new run: names that differ only in their spaces look alike in every table."""
    seen: dict[str, str] = {}
    for device in devices:
        if (other := seen.setdefault(one_line(device.name), device.name)) != device.name:
            problem = f"{other!r} and {device.name!r} differ only in spaces: give each its own"
            raise ConfigError.listing("This recipe", {"devices.name": problem})


def require_told_apart(devices: Sequence[DeviceSettings], usual: Terminals) -> None:
    """Two diodes in one place would be measured together. `usual` are the sweep's terminals."""
    seen: dict[tuple[str, str], DeviceSettings] = {}
    for device in devices:
        for key in ("name", "channel", "terminals"):
            value = getattr(device, key)
            if value and seen.setdefault((key, value.casefold()), device) is not device:
                raise KeyProblem(f"devices.{key}", f"two devices have {value!r}: give each its own")
    # The switch, the probe and a diode that is wired straight to them each need the terminals.
    users = {
        "the switch" if one.channel else one.name if one.terminals else "the probe": None
        for one in devices
        if one.terminals in (None, usual)
    }
    if len(users) > 1:
        raise KeyProblem(
            "devices",
            f"{' and '.join(users)} would share the {usual} terminals. Give every device there a "
            "channel, or none a channel or terminals, or change terminals under [sweep]",
        )
