"""What a run knows of one sample's contacts, from which each sweep's watch is made."""

from dataclasses import dataclass

from procedures.measuring.active_run import ActiveRun
from procedures.measuring.contact_watch import ContactWatch, EarlierSweep, FaultKind
from procedures.settings.samples import SampleSettings
from procedures.storage.manifest import SweepStatus
from schottky.errors import InputError
from schottky.readers.run_folder import read_sweep

# A barrier that falls on warming makes the prefactor look larger than area x A* x T^2.
_PREFACTOR_MARGIN = 100.0
# Carriers that freeze out of the bulk fade with a prefactor of their own, up to about this.
_LEAST_PREFACTOR_A = 1e4
_LARGE_AREA_CM2 = 1.0
_FREE_ELECTRON_A_CM2_K2 = 120.0


def prefactor_A(sample: SampleSettings, temperature_K: float) -> float:
    """The current with no barrier. What is not known of the sample is guessed on the high side."""
    known = sample.resolved()
    richardson = known["richardson_A_cm2_K2"] or _FREE_ELECTRON_A_CM2_K2
    return (known["area_cm2"] or _LARGE_AREA_CM2) * richardson * temperature_K**2


@dataclass
class ContactHistory:
    #: The contact check's readings, which stand in until a sweep is complete.
    checked: EarlierSweep | None = None
    #: The fault of the latest sweep, if it had one.
    fault: FaultKind | None = None
    #: What its contact check found, and the words for it, if the device is left out for that.
    failed_check: tuple[SweepStatus, str] | None = None
    #: Whether it could not be connected the last time.
    is_out_of_reach: bool = False
    #: Whether it has given a complete sweep since the run was last started.
    has_worked: bool = False

    def watch_at(self, run: ActiveRun, temperature_K: float) -> ContactWatch:
        recipe, earlier = run.recipe, self._nearest(run, temperature_K) or self.checked
        warmest_K = max(temperature_K, earlier.temperature_K if earlier else 0)
        emission_A = prefactor_A(recipe.sample, warmest_K)
        return ContactWatch(
            temperature_K,
            earlier,
            max(_PREFACTOR_MARGIN * emission_A, _LEAST_PREFACTOR_A),
            recipe.sweep.current_range_A,
            was_open=self.fault == "open",
            may_be_shorted=not recipe.run.contact_check and self.fault != "short",
        )

    def _nearest(self, run: ActiveRun, temperature_K: float) -> EarlierSweep | None:
        """Read back from the disk, so that a resumed run knows as much as an unbroken one."""
        folder, name = run.folder, run.device.name if run.device else None
        own = (sweep for sweep in folder.manifest.sweeps if sweep.device == name)
        sound = [s for s in own if s.status == "complete" and s.temperature_K]
        if not sound:
            return None
        record = min(reversed(sound), key=lambda s: abs((s.temperature_K or 0) - temperature_K))
        try:
            curve = read_sweep(folder.path, record.model_dump(mode="json"), {})
        except InputError:
            return None
        limited = curve.in_compliance is not None and bool(curve.in_compliance.any())
        return EarlierSweep(
            record.temperature_K or temperature_K, curve.voltage_V, curve.current_A, limited
        )
