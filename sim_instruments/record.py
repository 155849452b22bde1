"""The simulator's own account of what happened, against which a run can be judged."""

from collections import deque
from dataclasses import dataclass


@dataclass(slots=True)
class RecordedReading:
    """One reading. `voltage_V` and `current_A` are the very numbers put on the wire."""

    number: int  # from 1
    time_s: float
    set_V: float | None  # None while sourcing current
    set_A: float | None
    voltage_V: float
    current_A: float  # NaN after an overflow
    true_voltage_V: float
    true_current_A: float
    sample_K: float
    in_compliance: bool
    delivered: bool = False  # its reply went out at once and undamaged
    place: str = "front"  # of the sample measured: "front", "rear" or a channel; "" for none


@dataclass(frozen=True, slots=True)
class RecordedEvent:
    """`kind` is output, heater, compressor, setpoint, knob, switch, hot-switch, fault or
    fault-ended."""

    number: int  # from 1
    time_s: float
    kind: str
    detail: str  # "on" or "off", the setpoint in kelvin, or the fault as it was given
    readings_before: int


class Record:
    """Keeps the latest `limit` readings and events, or all of them."""

    def __init__(self, limit: int | None = None) -> None:
        self.readings: deque[RecordedReading] = deque(maxlen=limit)
        self.events: deque[RecordedEvent] = deque(maxlen=limit)
        self.reading_count = 0
        self._event_count = 0

    def add_reading(self, reading: RecordedReading) -> None:
        self.readings.append(reading)
        self.reading_count += 1

    def add_event(self, time_s: float, kind: str, detail: str) -> None:
        self._event_count += 1
        event = RecordedEvent(self._event_count, time_s, kind, detail, self.reading_count)
        self.events.append(event)

    def details(self, kind: str) -> list[str]:
        """In order, the details of all events of one kind."""
        return [event.detail for event in list(self.events) if event.kind == kind]
