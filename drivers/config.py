"""The instruments' tables in the bench file."""

import difflib
import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from drivers.scpi_settings import WAIVABLE
from drivers.settings_files import Table
from schottky.meters import METERS

SOURCE_MODELS = tuple(METERS)

DataBits = Literal[7, 8]
StopBits = Literal[1, 2]
Parity = Literal["none", "odd", "even"]
FlowControl = Literal["none", "xon_xoff", "rts_cts"]


class _SerialTable(Table):
    """Takes serial settings as people copy them from a manual."""

    @field_validator("data_bits", "stop_bits", mode="before", check_fields=False)
    @classmethod
    def _quoted_number(cls, value: object) -> object:
        return int(value) if isinstance(value, str) and value.strip().isdecimal() else value

    @field_validator("parity", mode="before", check_fields=False)
    @classmethod
    def _parity_letter(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        word = value.strip().lower()
        return {"n": "none", "o": "odd", "e": "even"}.get(word, word)


class SerialSettings(_SerialTable):
    """An instrument's usual serial settings; the [serial] table of a profile."""

    baud_rate: int = Field(default=9600, ge=50, le=4_000_000)
    data_bits: DataBits = 8
    parity: Parity = "none"
    stop_bits: StopBits = 1
    flow_control: FlowControl = "none"

    def __str__(self) -> str:
        return f"{self.baud_rate} baud, {self.data_bits}{self.parity[0].upper()}{self.stop_bits}"


class LinkConfig(_SerialTable):
    """How to reach an instrument. A serial setting left out is the instrument's usual one."""

    address: str = Field(
        description="VISA address, such as ASRL3::INSTR, GPIB0::24::INSTR or "
        "TCPIP::192.168.0.5::5025::SOCKET. A serial port may be given as COM3 or /dev/ttyUSB0."
    )
    timeout_s: float = Field(
        default=3.0,
        gt=0,
        le=600,
        description="How long to wait for a reply, beyond the measuring time.",
    )
    baud_rate: int | None = Field(
        default=None, ge=50, le=4_000_000, description="Serial speed, as set on the instrument."
    )
    data_bits: DataBits | None = Field(default=None, description="Serial data bits.")
    parity: Parity | None = Field(default=None, description="Serial parity: none, odd or even.")
    stop_bits: StopBits | None = Field(default=None, description="Serial stop bits.")
    flow_control: FlowControl | None = Field(
        default=None, description="Serial handshake: none, xon_xoff or rts_cts."
    )
    visa_library: Literal["auto", "py", "ivi"] = Field(
        default="auto",
        description="py is the built-in pyvisa-py; ivi is an installed NI, Keysight or Keithley "
        "VISA. auto uses an installed VISA for GPIB and USB, and pyvisa-py for all else.",
    )

    def serial_settings(self, usual: SerialSettings) -> SerialSettings:
        given = self.model_dump(include=set(SerialSettings.model_fields), exclude_none=True)
        return usual.model_copy(update=given)

    @field_validator("address")
    @classmethod
    def _as_visa_address(cls, address: str) -> str:
        address = address.strip()
        if port := re.fullmatch(r"(?:ASRL)?COM(\d+)(?:::INSTR)?", address, re.IGNORECASE):
            return f"ASRL{port[1]}::INSTR"
        if address.startswith("/") and "::" not in address:
            return f"ASRL{address}::INSTR"
        if address.upper().startswith("PRLGX"):
            raise ValueError(
                "Prologix adapters are not supported. Use the instrument's own serial or LAN port, "
                "or a GPIB adapter that has a VISA driver"
            )
        # pyserial's other URLs load modules and write files.
        is_other_url = re.match(r"ASRL(?!socket://|rfc2217://).*://", address, re.IGNORECASE)
        if is_other_url or not re.fullmatch(r"(?i)(ASRL|GPIB|TCPIP|USB|visa:)[ -~]*", address):
            raise ValueError(
                f"{address!r} is not a VISA address. Write it like COM3, /dev/ttyUSB0, "
                "GPIB0::24::INSTR or TCPIP::192.168.0.5::5025::SOCKET"
            )
        return address


class SourceConfig(LinkConfig):
    """The [source] table."""

    model: str = Field(description=f"The source meter: {', '.join(METERS)}.")
    read_twice: bool | None = Field(
        default=None,
        description="Have each reading sent twice and compare, which catches a changed digit. "
        "Left out, it is on. At 9600 baud it costs 50 ms a point.",
    )
    unchecked: tuple[str, ...] | None = Field(
        default=None,
        description="Settings that are not read back, for a meter that answers in its own way. "
        "`schottky check --recipe` names them.",
    )

    @field_validator("unchecked")
    @classmethod
    def _no_limit(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if others := [name for name in names or () if name not in WAIVABLE]:
            raise ValueError(
                f"{others[0]!r} cannot be waived: the limits and the output's state are always "
                f"read back. Choose from {', '.join(WAIVABLE)}"
            )
        return names

    @field_validator("model")
    @classmethod
    def _known_model(cls, model: str) -> str:
        name = re.sub(r"[\s_-]", "", model).lower()
        if name in SOURCE_MODELS:
            return name
        nearest = difflib.get_close_matches(name, SOURCE_MODELS, n=1, cutoff=0.4)
        guess = f" Did you mean {nearest[0]}?" if nearest else ""
        raise ValueError(f"{model!r} is not one of {', '.join(SOURCE_MODELS)}.{guess}")


class TemperatureConfig(LinkConfig):
    """The [controller] or [thermometer] table. A setting left out is the profile's."""

    profile: str = Field(
        min_length=1, description="A shipped profile, such as lakeshore336, or the path of one."
    )
    input: str | None = Field(
        default=None,
        pattern=r"^[A-Za-z0-9]{1,8}$",
        coerce_numbers_to_str=True,
        description="The sensor input to read, such as A or 1.",
    )
    loop: int | None = Field(
        default=None, ge=1, le=9, description="The control loop of the heater."
    )
    heater_range: int | None = Field(
        default=None,
        ge=1,
        le=9,
        description="The heater range to switch on, as the manual numbers it.",
    )
    low_ranges_up_to_K: tuple[Annotated[float, Field(ge=0)], ...] | None = Field(
        default=None,
        max_length=8,
        description="Heater range 1 serves up to the first of these setpoints, range 2 up to the "
        "second, and so on. Above them all, the usual heater range does.",
    )
    reference_junction_K: float | None = Field(
        default=None,
        gt=0,
        description="The temperature of a thermocouple's cold junction: 273.15 in an ice bath.",
    )

    @field_validator("low_ranges_up_to_K")
    @classmethod
    def _rising(cls, edges_K: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if edges_K and list(edges_K) != sorted(edges_K):
            raise ValueError("should rise, as in [30, 80]: range 1 to 30 K, range 2 to 80 K")
        return edges_K


class CompressorConfig(LinkConfig):
    """The [compressor] table."""

    model: Literal["coolpak6000"] = Field(
        default="coolpak6000", description="The compressor: coolpak6000 (Leybold COOLPAK 6000)."
    )


class SwitchConfig(LinkConfig):
    """The [switch] table."""

    profile: str = Field(
        min_length=1, description="A shipped profile, such as keithley2700, or the path of one."
    )
