"""Everything that a procedure works with."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from procedures.safety.cryostat_watch import CryostatWatch
from procedures.safety.custody import Custody
from procedures.safety.instruments import Instruments
from procedures.settings.plan import Plan
from procedures.settings.recipe import Recipe
from procedures.settings.samples import DeviceSettings
from procedures.steering.context import RunContext
from procedures.storage.run_folder import RunFolder


@dataclass(frozen=True)
class ActiveRun:
    recipe: Recipe
    plan: Plan
    custody: Custody
    folder: RunFolder
    device: DeviceSettings | None = None
    #: Returns when a pause is over.
    sit_out_pause: Callable[[], object] = field(default=lambda: None)

    @property
    def context(self) -> RunContext:
        return self.custody.context

    @property
    def instruments(self) -> Instruments:
        return self.custody.instruments

    @property
    def watch(self) -> CryostatWatch:
        return self.custody.watch

    def on(self, name: str | None) -> "ActiveRun":
        """The run as that device sees it: the recipe's sample and terminals are the device's."""
        return replace(self, recipe=self.recipe.for_device(name), device=self.recipe.device(name))
