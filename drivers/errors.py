"""What can go wrong with an instrument. Every message is ready to show to the operator."""

from drivers.source_settings import Reading


class InstrumentError(Exception):
    """An instrument did not do what was asked."""


class LinkError(InstrumentError):
    """No reply, a garbled one, or a closed, missing or busy port. Reconnecting may help."""


class SettingsLostError(LinkError):
    """The instrument no longer has our settings: it lost power, or someone used its keys."""


class WrongInstrumentError(InstrumentError):
    """Something answers, but not the instrument, or in the language, that the bench file names."""


class SettingRefusedError(InstrumentError):
    """A setting is beyond the instrument, or read back as something else."""


class SensorFaultError(InstrumentError):
    """A temperature sensor or heater is faulty, so that heating must stop."""


class InterlockError(SettingRefusedError):
    """The source's interlock is armed and open, so that its output stays off."""


class TripError(InstrumentError):
    """A reading was clearly beyond the limits. Only a person can tell if it is safe to go on."""

    def __init__(self, message: str, reading: Reading | None = None) -> None:
        super().__init__(message)
        self.reading = reading


class SenseLeadError(TripError):
    """On four wires the sensed voltage did not follow the source, which then knows no bound."""
