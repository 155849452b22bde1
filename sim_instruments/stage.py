"""The samples in the cryostat, the state of their contacts, and which of them the meter reaches."""

from dataclasses import dataclass

from sim_instruments.catalogue import SAMPLES
from sim_instruments.samples import InParallel, Sample

FRONT, REAR = "front", "rear"


@dataclass
class Mount:
    """One sample on the stage. Its whole numbers count the faults in force."""

    place: str  # "front", "rear", or a channel of the switch
    sample: Sample
    opens: int = 0
    shorts: int = 0
    sense_opens: int = 0
    #: Its relay stays closed, whatever the switch is told and reports.
    welds: int = 0
    loose_at_K: float | None = None
    loose_share: float = 0.0

    @property
    def load(self) -> Sample:
        """What the meter sees."""
        return SAMPLES["open"] if self.opens else SAMPLES["short"] if self.shorts else self.sample

    def temperature_K(self, holder_K: float) -> float:
        """A loose sample keeps a share of the warmth that it had when it came loose."""
        if self.loose_at_K is not None:
            holder_K += self.loose_share * max(self.loose_at_K - holder_K, 0.0)
        return self.sample.own_temperature_K(holder_K)


class Stage:
    """One pair of terminals leads to the switch if there is one, and else to the probe.

    The other pair leads to the sample mounted at "rear", if there is one.
    """

    def __init__(self, sample: Sample) -> None:
        self.mounts = {FRONT: Mount(FRONT, sample)}
        self.probed = self.switched_terminals = FRONT
        self.closed_channels: set[str] | None = None  # None where there is no switch

    def mount(self, place: str, sample: Sample) -> None:
        self.mounts[place] = Mount(place, sample)

    def reached_from(self, terminals: str) -> Mount:
        if terminals != self.switched_terminals and REAR in self.mounts:
            return self.mounts[REAR]
        if self.closed_channels is None:
            return self.mounts[self.probed]
        closed = self.closed_channels
        wired = [one for name, one in sorted(self.mounts.items()) if name in closed or one.welds]
        if len(wired) == 1:
            return wired[0]
        if not wired:
            return Mount("", SAMPLES["open"])
        together = InParallel(parts=tuple(mount.load for mount in wired))
        return Mount("+".join(mount.place for mount in wired), together)
