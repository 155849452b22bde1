"""Which further knowledge would take the most from the estimate's error."""

from schottky.estimate.barrier import Estimate
from schottky.messages import Message

#: How well a C-V sweep gives the barrier.
_CAPACITANCE_EV = 0.03
#: A second way is named if it gains this share of what the first does.
_WORTH_NAMING = 0.3


def what_would_narrow(
    found: Estimate, unseen: float, knows_doping: bool, knows_material: bool
) -> list[Message]:
    posterior, barrier_eV = found.posterior, found.posterior.draws["barrier"]
    variance = list(found.barriers.values())[-1].total_error ** 2
    thermal = posterior.explained(barrier_eV, "lag", "stall")
    # Way -> the variance that it would remove, and the keywords that would give it.
    ways: dict[str, tuple[float, tuple[str, ...]]] = {
        "a C-V sweep, which finds the barrier from the capacitance": (
            variance**2 / (variance + _CAPACITANCE_EV**2),
            (),
        ),
        "a thermometer on the sample itself": (thermal, ()),
        "more temperatures, over a wider range": (unseen**2 * variance, ()),
    }
    # These cost only a look at the wafer's label, so they come first.
    if not knows_doping:
        ways["the doping" if knows_material else "the material and the doping"] = (
            variance,
            ("doping_cm3",) if knows_material else ("material", "doping_cm3"),
        )
    if "barrier_300K_eV" not in found.barriers:
        ways["the contact's area and Richardson constant"] = (1.01 * variance, ("area_cm2",))
    first, second = sorted(ways, key=lambda way: -ways[way][0])[:2]
    said = [Message("what_would_narrow", ways[first][1], way=first)]
    if ways[second][0] > _WORTH_NAMING * ways[first][0]:
        said.append(Message("what_would_narrow_next", ways[second][1], way=second))
    return said
