"""A lab's over-voltage protection and output-off mode, which a reset would erase."""

import json
import math
import re
from dataclasses import asdict, dataclass, field
from typing import ClassVar

from drivers.errors import SettingRefusedError
from drivers.interlock import Interlocked
from drivers.scpi_settings import Setting, as_number
from drivers.source_settings import SourceSettings
from schottky.meters import Meter

_HEADER = ":SOUR:VOLT:PROT"
_OFF_MODE = re.compile("NORM|HIMP|ZERO|GUAR")
# On four wires the terminals rise above the sample by this, a volt for each lead.
_LEADS_V = 2.0
_MOST_ASKINGS = 5


@dataclass
class _LabSettings:
    #: In the meter's own words, which it will take back.
    protection: str
    off_modes: dict[str, str] = field(default_factory=dict)
    #: The levels that we have set since.
    ours_V: list[float] = field(default_factory=list)


class Protected(Interlocked):
    """The lab's settings are kept in the wiring, so that they outlast a meter that loses power."""

    _off_mode_headers: ClassVar[tuple[str, ...]]
    _protection_prefix: ClassVar[str] = ""
    _meter: Meter
    _unchecked: frozenset[str]

    def hand_back(self) -> None:
        """Give the over-voltage protection its earlier level. The output must be off."""
        if lab := self._recall():
            self._send(f"{_HEADER} {lab.protection}")
            self._query("*OPC?")
            del self._state.wiring.lab_settings[self._key]

    def _protections(self, settings: SourceSettings) -> tuple[list[Setting], list[Setting]]:
        """The off modes to keep, and the lowest protection that leaves room for the sweep."""
        lab = self._note_lab_settings()
        if (lab_V := _volts(lab.protection)) < settings.max_voltage_V:
            raise SettingRefusedError(
                f"{self._who} has its over-voltage protection set to {lab_V:g} V, and is asked for "
                f"{settings.max_voltage_V:g} V. Keep within that, or raise it on the front panel."
            )
        needed_V = settings.max_voltage_V + _LEADS_V * settings.four_wire
        level_V = min([lab_V, *(one for one in self._meter.protection_V if one > needed_V)])
        is_needed = level_V < self._meter.most_V
        lab.ours_V = sorted({*lab.ours_V, *[level_V] * is_needed})
        self._state.wiring.lab_settings[self._key] = json.dumps(asdict(lab))
        off_modes = [Setting(header, mode, "off_mode") for header, mode in lab.off_modes.items()]
        return off_modes, [Setting(_HEADER, level_V, prefix=self._protection_prefix)] * is_needed

    @property
    def _key(self) -> str:
        return f"{self._who} {self.identity}"

    def _recall(self) -> _LabSettings | None:
        try:
            return _LabSettings(**json.loads(self._state.wiring.lab_settings[self._key]))
        except (KeyError, ValueError, TypeError):
            return None

    def _note_lab_settings(self) -> _LabSettings:
        headers = () if "off_mode" in self._unchecked else self._off_mode_headers
        protection, *modes = self._ask_until_sure((_HEADER, *headers))
        lab = self._recall() or _LabSettings(protection)
        if _volts(protection) < _volts(lab.protection) and _volts(protection) not in lab.ours_V:
            lab.protection = protection
        for header, reply in zip(headers, modes, strict=True):
            if (mode := _OFF_MODE.match(reply.strip(" \"'"))) and mode[0] != "NORM":
                lab.off_modes[header] = mode[0]
        return lab

    def _ask_until_sure(self, headers: tuple[str, ...]) -> list[str]:
        query, previous = ";".join(f"{header}?" for header in headers), None
        for _ in range(_MOST_ASKINGS):
            reply = self._query(query)
            answers = [answer.strip() for answer in reply.upper().split(";")]
            if reply == previous and len(answers) == len(headers) and _volts(answers[0]) > 0:
                return answers
            previous = reply
        raise self._garbled(query, reply)


def _volts(protection: str) -> float:
    return math.inf if protection == "NONE" else as_number(protection.removeprefix("PROT"))
