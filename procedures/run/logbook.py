"""The listener that keeps run.log and the warnings in run.json."""

from procedures.events import Activity, Event, Notice, SweepEnded
from procedures.storage.run_folder import RunFolder, append_log

_MOST_WARNINGS = 200


def log_event(folder: RunFolder, event: Event) -> None:
    if isinstance(event, Notice):
        warnings = folder.manifest.warnings
        is_news = event.text not in warnings and (event.alert or len(warnings) < _MOST_WARNINGS)
        if event.level != "info" and is_news:
            warnings.append(event.text)
        if event.alert:
            folder.save()
        append_log(folder.path, event.level, event.text)
    elif isinstance(event, Activity):
        append_log(folder.path, "info", event.text)
    elif isinstance(event, SweepEnded) and (sweep := event.record).file:
        append_log(folder.path, "info", f"{sweep.file}: {sweep.status}, {sweep.points} points.")
