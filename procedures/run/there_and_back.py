"""What a temperature that is measured on the way there and on the way back shows: the lag.

A sample that trails its sensor is too warm while cooling, and too cold while warming. The diode's
voltage at a fixed current tells by how much. A diode that ages changes between the two as well.
"""

from procedures.measuring.active_run import ActiveRun
from procedures.measuring.forward_voltage import warmer_by_K
from procedures.run.changing import point_name
from procedures.run.recognising import forward_voltages, is_reliable, sound_sweeps_near
from procedures.storage.manifest import SweepRecord


def compare_with_way_there(run: ActiveRun, back: SweepRecord) -> list[SweepRecord]:
    """Enters the lag in both sweeps' records. Returns the earlier ones that it has changed."""
    settings = run.recipe.temperature
    if not (settings and settings.there_and_back and back.setpoint_K and is_reliable(back)):
        return []
    near = sound_sweeps_near(run, back)
    there = next((one for one in near if one.setpoint_K == back.setpoint_K), None)
    if there is None or there.index == back.index:
        return []
    # The slope is taken between sweeps that lag alike.
    others = [one for one in near if one.setpoint_K != back.setpoint_K]
    alike = [one for one in others if one.heading == there.heading] or others
    if len(pair := forward_voltages(run, [there, back])) < 2:
        return []
    gap_K = warmer_by_K(pair[0], pair[1], forward_voltages(run, alike))
    lead = f"There and back, {'' if back.device else 'at '}{point_name(back)}:"
    if gap_K is None:
        run.context.notice("info", f"{lead} too little current flows to compare the two.")
        return []
    changed, turned = [there], (back.heading or 0) - (there.heading or 0)
    if turned:
        lag_K = gap_K / turned
        changed += [one for one in others[:2] if _is_turning_point(run, one)]
        for one in (*changed, back):
            one.sample_lag_K = round(-lag_K * (one.heading or 0), 3)
        verb = "trails" if lag_K >= 0 else "has aged, or runs ahead of"
        text = f"the sample {verb} its sensor by {abs(lag_K):.2f} K, which the results allow for."
    else:
        for one in (there, back):
            one.temperature_error_K = max(one.temperature_error_K or 0, round(abs(gap_K) / 2, 3))
        text = f"reached from the same side, the diode has changed as if by {abs(gap_K):.2f} K."
    run.folder.save()
    run.context.notice("info", f"{lead} {text}")
    return changed


def tell_largest_lag(run: ActiveRun) -> None:
    lagging = [one for one in run.folder.manifest.sweeps if one.sample_lag_K and is_reliable(one)]
    if worst := max(lagging, key=lambda one: abs(one.sample_lag_K or 0), default=None):
        lag_K, settings = abs(worst.sample_lag_K or 0), run.recipe.temperature
        run.context.notice(
            "warning" if settings and lag_K > settings.tolerance_K else "info",
            f"There and back, the sample was up to {lag_K:.2f} K from its sensor "
            f"({point_name(worst)}). Each curve's temperature is corrected for that.",
        )


def _is_turning_point(run: ActiveRun, record: SweepRecord) -> bool:
    """It is measured only once, and takes its neighbour's lag."""
    return record.index == len(run.plan.setpoints_K) // 2 and record.sample_lag_K is None
