"""Everything that a procedure works with."""

from dataclasses import dataclass

from procedures.context import RunContext
from procedures.plan import Plan
from procedures.recipe import Recipe
from procedures.rig import Rig
from procedures.run_folder import RunFolder
from procedures.watch import CryostatWatch


@dataclass(frozen=True)
class Station:
    recipe: Recipe
    plan: Plan
    context: RunContext
    rig: Rig
    folder: RunFolder
    watch: CryostatWatch
