"""The folder that a run leaves behind: run.json and one file a sweep."""

import json
import math
import re
import time
from pathlib import Path
from typing import Any

import numpy as np

from schottky.curve import Curve, one_line
from schottky.errors import InputError
from schottky.messages import Message
from schottky.physics import OVERFLOW
from schottky.readers.cells.numbers import read_any
from schottky.readers.cells.text import decode, read_bytes, split_line
from schottky.readers.curves.plausibility import density_doubts

MANIFEST_NAME = "run.json"
ASSUMED = "assumed, not measured"
FORMAT_VERSION = 2
TRACE_NAME, LOG_NAME, DANGER_NAME = "temperature.csv", "run.log", "CHECK-THE-BENCH.txt"
_FILLING = ' \t,;"'
_ORIGINS = {
    "measured": "measured during the sweep",
    "typed": "typed by the operator",
    "assumed": ASSUMED,
}


def is_run_folder(path: Path) -> bool:
    return (path / MANIFEST_NAME).is_file()


def read_manifest(folder: Path | str) -> dict[str, Any]:
    path = Path(folder) / MANIFEST_NAME
    data = _read_patiently(path)
    try:
        manifest: dict[str, Any] = json.loads(data)
        newer = manifest["format_version"] > FORMAT_VERSION
        if not newer and not all("status" in sweep for sweep in manifest["sweeps"]):
            raise KeyError("status")
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(Message("manifest_damaged", path=path)) from error
    if newer:
        raise InputError(Message("manifest_newer", path=path))
    return manifest


def _read_patiently(path: Path) -> bytes:
    """Windows refuses to open a file in the instant that the run replaces it."""
    for _ in range(10):
        try:
            return read_bytes(path)
        except InputError as error:
            if not isinstance(error.__cause__, PermissionError):
                raise
        time.sleep(0.05)
    return read_bytes(path)


def complete_sweeps(manifest: dict[str, Any]) -> list[dict[str, Any]]:
    return [sweep for sweep in manifest["sweeps"] if sweep["status"] == "complete"]


def read_sweep(folder: Path | str, entry: dict[str, Any], manifest: dict[str, Any]) -> Curve:
    """The curve of one entry of the manifest's `sweeps`."""
    name = str(entry.get("file"))
    path = Path(folder) / name
    if Path(name).is_absolute() or ".." in Path(name).parts:
        raise InputError(Message("sweep_outside_folder", name=name, manifest=MANIFEST_NAME))
    is_whole = entry.get("status") in ("complete", "superseded")
    columns = read_log_table(path, entry.get("points") if is_whole else None)
    if not {"Voltage (V)", "Current (A)"} <= columns.keys():
        raise InputError(Message("sweep_damaged", path=path))
    replaced = [Message("sweep_superseded")] * (entry.get("status") == "superseded")
    flags = columns.get("Compliance")
    sample = _sample(entry, manifest)
    area_cm2 = sample.get("area_cm2")
    absurd = density_doubts(_in_range(columns["Current (A)"]), area_cm2) if area_cm2 else []
    temperature_K = entry.get("temperature_K")
    origin = _ORIGINS.get(entry.get("temperature_origin") or "measured")
    error_K, notes = entry.get("temperature_error_K"), []
    if temperature_K and (lag_K := entry.get("sample_lag_K")):
        # Ageing would pass for a lag, so half of the correction is held in doubt.
        temperature_K, error_K = temperature_K + lag_K, math.hypot(error_K or 0, lag_K / 2)
        origin = f"{origin}, and corrected by {lag_K:+.2f} K for the sample's lag"
        notes.append(Message("sample_lag_corrected", lag_K=lag_K))
    found, expected = len(columns["Voltage (V)"]), entry.get("points") or 0
    lost = Message("sweep_lost_points", found=found, expected=expected)
    return Curve(
        columns["Voltage (V)"],
        columns["Current (A)"],
        temperature_K,
        source=name,
        temperature_origin=origin if temperature_K else None,
        temperature_drift_K=entry.get("temperature_drift_K"),
        in_compliance=None if flags is None else flags > 0,
        area_cm2=area_cm2,
        richardson_A_cm2_K2=sample.get("richardson_A_cm2_K2"),
        simulated=bool(manifest.get("simulated")),
        notes=(*notes, *[lost] * (found < expected)),
        temperature_error_K=error_K,
        doubts=(*replaced, *_doubts(entry), *absurd),
        file=path.absolute(),
        **_setup(entry, manifest),
    )


def _doubts(entry: dict[str, Any]) -> tuple[Message, ...]:
    if (status := entry.get("status", "complete")) not in ("complete", "superseded"):
        return (Message("sweep_not_complete", status=status),)
    if unlike_V := entry.get("unlike_earlier_V"):
        return (Message("sweep_unlike_earlier", shift_mV=abs(unlike_V) * 1e3),)
    if swing_K := entry.get("temperature_swing_K"):
        return (Message("controller_hunting", swing_K=swing_K),)
    if entry.get("trouble") == "unsettled":
        return (Message("sweep_unsettled"),)
    return (Message("contact_intermittent"),) if entry.get("trouble") == "intermittent" else ()


def _in_range(current_A: np.ndarray) -> np.ndarray:
    return current_A[np.abs(current_A) < OVERFLOW]


def _sample(entry: dict[str, Any], manifest: dict[str, Any]) -> dict[str, Any]:
    """The values of this sweep's device, or of the run's one sample."""
    if own := (manifest.get("devices") or {}).get(entry.get("device")):
        return dict(own)
    return ((manifest.get("recipe") or {}).get("sample") or {}) | (manifest.get("sample") or {})


def _setup(entry: dict[str, Any], manifest: dict[str, Any]) -> dict[str, Any]:
    """What the stored recipe and bench say of the sample and the meter."""
    sample = _sample(entry, manifest)
    sample_name = one_line(str((manifest.get("sample") or {}).get("name") or "")) or "sample"
    devices = list(manifest.get("devices") or ())
    sweep = entry.get("settings") or (manifest.get("recipe") or {}).get("sweep") or {}
    return {
        "device": _device_name(entry.get("device"), devices) or sample_name,
        "device_origin": "the names in the runs' records",
        "sample_name": sample_name,
        "device_place": devices.index(entry["device"]) if entry.get("device") in devices else 0,
        "material": sample.get("material"),
        "doping_cm3": sample.get("doping_cm3"),
        "layer_thickness_nm": sample.get("layer_thickness_nm") if entry.get("device") else None,
        "layer_permittivity": sample.get("layer_permittivity") if entry.get("device") else None,
        "meter": ((manifest.get("bench") or {}).get("source") or {}).get("model"),
        "four_wire": sweep.get("four_wire"),
        "meter_range_V": max(abs(sweep.get(key) or 0) for key in ("start_V", "stop_V")) or None,
        "meter_range_A": sweep.get("current_range_A"),
    }


def _device_name(name: object, devices: list[str]) -> str:
    """Diodes that were measured apart stay apart, though their names differ only in spaces."""
    shown = one_line(str(name or ""))
    alike = [other for other in devices if one_line(other) == shown]
    return f"{shown} ({alike.index(name) + 1})" if name in alike[1:] else shown


def read_own_sweep(path: Path) -> Curve | None:
    """A sweep file named by itself, with what its run's manifest knows; None for other files."""
    folder = path.absolute().parent.parent
    if path.absolute().parent.name != "sweeps" or not is_run_folder(folder):
        return None
    try:
        manifest = read_manifest(folder)
    except InputError:
        return None
    for entry in manifest["sweeps"]:
        if entry.get("file") == f"sweeps/{path.name}" and entry.get("temperature_K"):
            return read_sweep(folder, entry, manifest)
    return None


def read_trace(folder: Path) -> dict[str, np.ndarray]:
    """The night's temperatures, by heading. Empty if the folder has no such record."""
    try:
        return read_log_table(folder / TRACE_NAME)
    except InputError:
        return {}


def read_lines(folder: Path, name: str) -> list[str]:
    """The log, or the notice of a danger. Empty if there is none."""
    try:
        return (folder / name).read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []


def read_log_table(path: Path, rows_written: int | None = None) -> dict[str, np.ndarray]:
    """The columns of a CSV file that a run appends to. An empty cell is nan.

    A spreadsheet may have saved it again since, in its own way.
    """
    *lines, last = re.split(r"\r\n|\n|\r", decode(read_bytes(path)))
    lines = [line for line in lines if line.strip(_FILLING)[:1] not in ("", "#")]
    # What follows the last line end was torn by a crash, unless the run is known to have ended it.
    lines += [last] * (rows_written is not None and len(lines) <= rows_written)
    first = next(
        (at for at, line in enumerate(lines) if "(k)" in line.lower() or "(v)" in line.lower()),
        None,
    )
    if first is None:
        return {}
    delimiter = max(",;\t|", key=lines[first].count)
    names, *rows = (split_line(line, delimiter) for line in lines[first:])
    numbers = [[_number(cell) for cell in row] for row in rows if len(row) == len(names)]
    table = np.array(numbers, dtype=np.float64).reshape(-1, len(names))
    return {_heading(name): table[:, place].copy() for place, name in enumerate(names)}


def _heading(cell: str) -> str:
    """In our own spelling, such as "Set voltage (V)", whatever has become of its capitals."""
    return re.sub(r"\([vak]\)", lambda unit: unit[0].upper(), cell.strip().capitalize())


def _number(cell: str) -> float:
    return number if isinstance(number := read_any(cell), float) else math.nan
