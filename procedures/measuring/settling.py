"""Two ways to judge that a temperature has settled: by the sensors, and by the diode itself."""

import dataclasses
from collections import deque
from statistics import linear_regression

from procedures.measuring.active_run import ActiveRun
from procedures.safety.cryostat_watch import Temperatures
from procedures.settings.plan import probe_reach_V, source_settings
from procedures.settings.recipe import TemperatureSettings

_PROBE_INTERVAL_S = 6.0
_PROBE_READINGS = 8
# A shorted diode reads less than this, and does not follow the temperature.
_LEAST_PROBE_V = 0.003


class HoldTimer:
    """How long the temperature has been continuously within tolerance."""

    def __init__(self, setpoint_K: float, tolerance_K: float) -> None:
        self._setpoint_K, self._tolerance_K = setpoint_K, tolerance_K
        self._since: Temperatures | None = None

    def update(self, now: Temperatures) -> float | None:
        """Returns the time held so far, or None while outside the band."""
        if abs(now.control_K - self._setpoint_K) > self._tolerance_K:
            self._since = None
            return None
        # A separate thermometer may sit off the setpoint, but must stay in a band as narrow.
        if self._since is None or abs(now.sample_K - self._since.sample_K) > 2 * self._tolerance_K:
            self._since = now
        return now.time_s - self._since.time_s


class SampleProbe:
    """Uses the diode as its own thermometer: its voltage at a small current, in short pulses."""

    def __init__(self, run: ActiveRun, settings: TemperatureSettings) -> None:
        has_diode = run.device is not None or not run.recipe.devices
        self.usable = settings.settle_by == "sample" and has_diode
        self._run, self._settings = run, settings
        self._readings: deque[tuple[float, float]] = deque(maxlen=_PROBE_READINGS)
        self._configured = False

    def is_steady(self, held_s: float) -> bool:
        """Take a reading if one is due. Only those from the last `held_s` seconds count."""
        time_s = self._run.watch.time_s
        if self._readings and time_s - self._readings[-1][0] < _PROBE_INTERVAL_S:
            return False
        if held_s < _PROBE_INTERVAL_S:
            self._readings.clear()
        self._readings.append((time_s, self._read_V()))
        if len(self._readings) < _PROBE_READINGS or not self.usable:
            return False
        times_s, voltages_V = zip(*self._readings, strict=True)
        drift_V_per_min = 60 * linear_regression(times_s, voltages_V).slope
        return abs(drift_V_per_min) <= self._settings.probe_drift_V_per_min

    def _read_V(self) -> float:
        instruments, sweep = self._run.instruments, self._run.recipe.sweep
        current_A = self._settings.probe_current_A
        if not self._configured:
            reach_V = probe_reach_V(sweep, current_A)
            settings = dataclasses.replace(
                source_settings(sweep), max_voltage_V=reach_V, current_range_A=None
            )
            instruments.source.configure_probe(current_A, settings)
            self._configured = True
        with instruments.sourcing() as source:
            reading = source.measure_probe()
        if reading.in_compliance or reading.overflow:
            # A clamped voltage never drifts, and would pass for settled.
            self.usable = False
            self._run.context.notice(
                "warning",
                "The diode does not carry the probe current within the sweep's voltage, so the "
                "hold time is used. Check the sign of probe_current_A, or lower it.",
            )
        elif abs(reading.voltage_V) < _LEAST_PROBE_V:
            self.usable = False
            self._run.context.notice(
                "warning",
                "The probe current raises next to no voltage, so the hold time is used. "
                "Look for a short, or raise probe_current_A.",
            )
        return reading.voltage_V
