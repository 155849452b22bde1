"""After a resume or a pause, is each diode still the one that its earlier sweeps were made on?"""

from collections.abc import Iterable

from procedures.measuring.active_run import ActiveRun
from procedures.measuring.forward_voltage import LEAST_DOUBT_V, ForwardVoltage, departure
from procedures.run.contact_history import prefactor_A
from procedures.storage.manifest import SweepRecord
from schottky.errors import InputError
from schottky.readers.run_folder import read_sweep

_MOST_COMPARED = 8
_ADVICE = "Its sweeps are marked from here on. Check the sample and the channels."


def forward_voltages(run: ActiveRun, records: Iterable[SweepRecord]) -> list[ForwardVoltage]:
    """Read back from the disk, so that a resumed run knows as much as an unbroken one."""
    found = []
    for record in records:
        try:
            curve = read_sweep(run.folder.path, record.model_dump(mode="json"), {})
        except InputError:
            continue
        if temperature_K := record.temperature_K:
            emission_A = prefactor_A(run.recipe.for_device(record.device).sample, temperature_K)
            found.append(ForwardVoltage.of(curve, temperature_K, emission_A))
    return found


def sound_sweeps_near(run: ActiveRun, record: SweepRecord) -> list[SweepRecord]:
    """The same diode's other sweeps that can be relied on, the nearest in temperature first."""
    own = [
        one
        for one in reversed(run.folder.manifest.sweeps)
        if one.device == record.device and one is not record and is_reliable(one)
    ]
    own.sort(key=lambda one: abs((one.temperature_K or 0) - (record.temperature_K or 0)))
    return own[:_MOST_COMPARED]


def is_reliable(record: SweepRecord) -> bool:
    is_doubted = record.trouble == "unsettled" or record.unlike_earlier_V
    return record.status == "complete" and bool(record.temperature_K) and not is_doubted


class Recogniser:
    """Each diode is judged by its first settled sweep after a break, until the next break."""

    def __init__(self, run: ActiveRun) -> None:
        self._sweeps = run.folder.manifest.sweeps
        self.note_break()

    def note_break(self) -> None:
        self._before = {id(one) for one in self._sweeps}
        self._judged: dict[str | None, SweepRecord] = {}

    def judge(self, run: ActiveRun, record: SweepRecord) -> list[SweepRecord]:
        """Marks this sweep if it is a stranger's. Returns any earlier ones that it has marked."""
        if first := self._judged.get(record.device):
            record.unlike_earlier_V, marked = first.unlike_earlier_V, []
        elif is_reliable(record):
            marked = self._judge_first(run, record)
            self._judged[record.device] = record
        else:
            return []
        if record.unlike_earlier_V:
            run.folder.save()
        return marked

    def _judge_first(self, run: ActiveRun, record: SweepRecord) -> list[SweepRecord]:
        earlier = self._earlier(run, record)
        for other in self._judged.values():
            if shift_V := self._swap_V(run, record, other):
                record.unlike_earlier_V = other.unlike_earlier_V = shift_V
                run.context.alert(
                    f"{other.device} and {record.device} seem to have changed places: each now has "
                    "the other's curve. Their sweeps are marked from here on. Check the channels."
                )
                return [other]
        for new in forward_voltages(run, [record]):
            if (found := departure(new, forward_voltages(run, earlier))) and found.is_clear:
                record.unlike_earlier_V = round(found.shift_V, 4)
                run.context.alert(
                    f"{record.device or 'The sample'} is not like its earlier sweeps: at "
                    f"{new.temperature_K:.0f} K its curve lies {abs(found.shift_V) * 1e3:.0f} mV "
                    f"from where they predict. It may be another diode. {_ADVICE}"
                )
        return []

    def _swap_V(self, run: ActiveRun, one: SweepRecord, other: SweepRecord) -> float | None:
        """Diodes of one batch differ by less than a prediction errs. But they err alike, so the
        gap between two is known well, and a swap turns it round."""
        now_V = _gap_V(run, [one, other])
        then_V = _gap_V(run, [*self._earlier(run, one)[:1], *self._earlier(run, other)[:1]])
        is_turned = abs(then_V) > 2 * LEAST_DOUBT_V and abs(now_V + then_V) < abs(then_V) / 2
        return round(now_V, 4) if is_turned else None

    def _earlier(self, run: ActiveRun, record: SweepRecord) -> list[SweepRecord]:
        """Not those of the other way, which lag in the opposite sense."""
        earlier = [one for one in sound_sweeps_near(run, record) if id(one) in self._before]
        has_two_ways = run.recipe.temperature and run.recipe.temperature.there_and_back
        return [one for one in earlier if one.heading == record.heading or not has_two_ways]


def _gap_V(run: ActiveRun, pair: list[SweepRecord]) -> float:
    """Zero unless there are two, of one setpoint."""
    if len(curves := forward_voltages(run, pair)) < 2 or pair[0].index != pair[1].index:
        return 0.0
    found = departure(curves[0], curves[1:])
    return found.shift_V if found else 0.0
