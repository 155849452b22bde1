"""Instrument drivers: source meters, temperature controllers and meters, and the compressor."""

from drivers.config import SOURCE_MODELS, CompressorConfig, SourceConfig, TemperatureConfig
from drivers.errors import (
    InstrumentError,
    LinkError,
    SensorFaultError,
    SettingRefusedError,
    SettingsLostError,
    WrongInstrumentError,
)
from drivers.settings_files import ConfigError
from drivers.source_settings import Reading, SourceSettings, source_problems
from drivers.wiring import Clock, RealClock, Wiring

__all__ = [
    "SOURCE_MODELS",
    "Clock",
    "CompressorConfig",
    "ConfigError",
    "InstrumentError",
    "LinkError",
    "Reading",
    "RealClock",
    "SensorFaultError",
    "SettingRefusedError",
    "SettingsLostError",
    "SourceConfig",
    "SourceSettings",
    "TemperatureConfig",
    "Wiring",
    "WrongInstrumentError",
    "source_problems",
]
