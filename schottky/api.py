"""From files or curves to results."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from schottky import batch
from schottky.analysis import analyze_curve, analyze_devices
from schottky.bench_floor import on_common_floor
from schottky.curve import Curve
from schottky.devices.choosing import Devices, chosen_devices, device_names, require_known_devices
from schottky.devices.grouping import with_devices
from schottky.errors import InputError
from schottky.keywords import require_known_keywords
from schottky.materials import richardson_from_mass
from schottky.messages import Message, as_message, code_of
from schottky.options import Options
from schottky.overrides import Overrides
from schottky.readers import ReadArguments, ReadOptions, read_path, with_given_temperature
from schottky.readers.curves.density import is_per_unit_area
from schottky.readers.run_folder import ASSUMED
from schottky.results import Analysis, CurveAnalysis

__all__ = ["FileAnalysis", "analyze", "analyze_one", "analyze_paths", "combine"]

Source = str | PathLike[str] | Curve
#: Called with the stage ("Reading" or "Analysing"), the number done and the total.
OnProgress = Callable[[str, int, int], None]

_NO_OVERRIDES = Overrides()
_DEFAULTS = Options()


@dataclass(frozen=True, eq=False)
class FileAnalysis(Analysis):
    """An analysis, with what is needed to repeat it and what could not be read."""

    overrides: Overrides = _NO_OVERRIDES
    options: Options = _DEFAULTS
    #: File -> why it was not read.
    unread: dict[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        given = {name: entry for name, entry in asdict(self.options).items() if entry is not None}
        options = json.loads(json.dumps(given, default=float))  # Tuples become lists.
        return super().to_dict() | {
            "overrides": self.overrides.to_dict(),
            "options": options,
            "unread": [
                {"source": name, "message": str(why), "code": code_of(why)}
                for name, why in self.unread.items()
            ],
        }


def analyze(
    data: Source | Iterable[Source],
    *,
    area_cm2: float | None = None,
    material: str | None = None,
    richardson_A_cm2_K2: float | None = None,
    effective_mass: float | None = None,
    windows_V: dict[str, tuple[float, float]] | None = None,
    exclude: Iterable[str] = (),
    temperature_uncertainty_K: float = _DEFAULTS.temperature_uncertainty_K,
    area_uncertainty: float = _DEFAULTS.area_uncertainty,
    richardson_uncertainty: float = _DEFAULTS.richardson_uncertainty,
    built_in_potential_V: float | None = None,
    known_barriers_eV: tuple[float, float] | None = None,
    workers: int | None = None,
    doping_cm3: float | None = None,
    layer_thickness_nm: float | None = None,
    layer_permittivity: float | None = None,
    explain: bool = True,
    devices: Devices | None = None,
    **reading: Unpack[ReadArguments],
) -> dict[str, Any]:
    """Extract diode parameters, and return what `schottky analyze --json` prints.

    `data` is a file, a folder, a run folder, a Curve, or several of these. A barrier needs
    `area_cm2` and one of `material`, `richardson_A_cm2_K2` and `effective_mass`. `windows_V` maps
    a method to the voltages it may use, in the file's own sign. `exclude` names curves, by their
    `source`, to leave out of the series. `doping_cm3` tells tunnelling from a spread of barriers.
    An interfacial layer's thickness and relative permittivity give the interface states.
    `explain=False` skips the fits of the whole series. `devices` maps a diode's name to its curves
    (paths, or patterns with *), or to a mapping of `curves` and its own `area_cm2`, `material`,
    `richardson_A_cm2_K2`, `doping_cm3` and layer. Other keywords, such as `temperature_K`, are
    those of `read_curves`. Raises InputError if an argument is bad or nothing can be read.
    """
    require_known_keywords(analyze, reading, ReadArguments.__annotations__)
    options = Options(
        windows_V or {},
        temperature_uncertainty_K,
        area_uncertainty,
        richardson_uncertainty,
        built_in_potential_V,
        known_barriers_eV,
        layer_thickness_nm,
        layer_permittivity,
    )
    overrides = sample_overrides(
        area_cm2, material, richardson_A_cm2_K2, effective_mass, exclude, doping_cm3
    )
    analysis = analyze_paths(
        data,
        overrides=overrides,
        options=options,
        workers=workers,
        keep_plots=False,
        explain=explain,
        devices=devices,
        **reading,
    )
    # Each curve is let go once it is converted, so that a batch is never held twice.
    for device in analysis.devices.values():
        device.curves.clear()
    curves = [analysis.curves.pop().to_dict() for _ in range(len(analysis.curves))]
    return analysis.to_dict() | {"curves": curves[::-1]}


def sample_overrides(
    area_cm2: float | None,
    material: str | None,
    richardson_A_cm2_K2: float | None,
    effective_mass: float | None,
    exclude: Iterable[str],
    doping_cm3: float | None = None,
) -> Overrides:
    """What a caller says of the sample, checked for contradictions."""
    if sum(given is not None for given in (material, richardson_A_cm2_K2, effective_mass)) > 1:
        raise InputError(
            "Give only one of the material, the Richardson constant and the effective mass."
        )
    if effective_mass is not None:
        richardson_A_cm2_K2 = richardson_from_mass(effective_mass)
    excluded = frozenset([exclude] if isinstance(exclude, str) else exclude)
    return Overrides(
        area_cm2, material, richardson_A_cm2_K2, excluded=excluded, doping_cm3=doping_cm3
    )


def analyze_paths(
    paths: Source | Iterable[Source],
    *,
    overrides: Overrides | None = None,
    options: Options = _DEFAULTS,
    on_progress: OnProgress | None = None,
    workers: int | None = None,
    keep_plots: bool = True,
    explain: bool = True,
    devices: Devices | None = None,
    **reading: Unpack[ReadArguments],
) -> FileAnalysis:
    """Read and analyse. A folder's saved overrides apply, under any that are given here.

    A file that cannot be read goes into `unread`; InputError is raised only if that leaves nothing.
    """
    require_known_keywords(analyze_paths, reading, ReadArguments.__annotations__)
    given, report = overrides or _NO_OVERRIDES, on_progress or (lambda stage, done, total: None)
    chosen = chosen_devices(devices or {})
    curves, saved, errors = _gather(paths, ReadOptions(**reading), report)
    if errors and not curves:
        if len(errors) == 1:
            raise next(iter(errors.values()))
        why = as_message(
            *(error.message.reworded(f"\n{error.message}") for error in errors.values())
        )
        raise InputError(Message("no_file_read", reasons=why))
    if unknown := given.excluded - saved.excluded - {curve.source for curve in curves}:
        names = ", ".join(repr(curve.source) for curve in curves[:5])
        raise InputError(f"No curve is called {min(unknown)!r}. Use names such as {names}.")
    named = device_names(chosen, with_devices(curves)) if chosen else {}
    values = {name: own.values for name, own in chosen.items()}
    given = given.under(Overrides(devices=values, device_names=named))
    curves = with_devices(list(map(given.named, curves)))
    require_known_devices(chosen, curves)
    merged = saved.under(given)
    # A window given now wins over one that was saved for a single curve.
    for source in list(saved.windows_V):
        for method in options.windows_V.keys() - given.windows_V.get(source, {}).keys():
            merged = merged.with_window(source, method, None)
    jobs = [(one, _options_for(one, merged, options)) for one in map(given.corrected, curves)]
    analyses: list[CurveAnalysis] = []
    for result in batch.analyze_curves(jobs, workers=workers, keep_plots=keep_plots):
        analyses.append(_doubting_assumptions(result))
        report("Analysing", len(analyses), len(jobs))
    unread: dict[str, str] = {name: error.message for name, error in errors.items()}
    analysis = combine(analyses, merged, options, explain=explain)
    messages = (*analysis.messages, *_one_area_for_all(curves, given))
    return replace(analysis, messages=messages, unread=unread)


def analyze_one(
    curve: Curve, overrides: Overrides = _NO_OVERRIDES, options: Options = _DEFAULTS
) -> CurveAnalysis:
    """Apply the overrides to one curve as it was read, and analyse it."""
    curve = overrides.corrected(curve)
    result = analyze_curve(curve, _options_for(curve, overrides, options))
    return replace(_doubting_assumptions(result), excluded=curve.source in overrides.excluded)


def combine(
    curves: Sequence[CurveAnalysis],
    overrides: Overrides = _NO_OVERRIDES,
    options: Options = _DEFAULTS,
    *,
    explain: bool = True,
    estimate: bool = False,
) -> FileAnalysis:
    """Add each device's series to analysed curves, leaving out those that the overrides exclude.

    Without `explain` it is quick, with or without the `estimate`: see `analyze_series`.
    """
    informed = on_common_floor(curves, lambda curve: _options_for(curve, overrides, options))
    curves = [
        _doubting_assumptions(new) if new else old
        for old, new in zip(curves, informed, strict=True)
    ]
    marked = [replace(one, excluded=one.curve.source in overrides.excluded) for one in curves]
    return FileAnalysis(
        **vars(analyze_devices(marked, options, explain=explain, estimate=estimate)),
        overrides=overrides,
        options=options,
    )


def _one_area_for_all(curves: Sequence[Curve], given: Overrides) -> list[Message]:
    replaced = (c for c in curves if given.area_cm2 and c.device not in given.devices)
    areas = {c.area_cm2 for c in replaced if c.area_cm2 and not is_per_unit_area(c)}
    return (
        [Message("devices_share_area")]
        if len(areas) > 1 and len({c.device for c in curves}) > 1
        else []
    )


def _doubting_assumptions(result: CurveAnalysis) -> CurveAnalysis:
    if result.curve.temperature_origin != ASSUMED:
        return result
    return result.warned(Message("temperature_assumed", temperature_K=result.curve.temperature_K))


def _options_for(curve: Curve, overrides: Overrides, options: Options) -> Options:
    return replace(
        options,
        windows_V={**options.windows_V, **overrides.windows_V.get(curve.source, {})},
        layer_thickness_nm=options.layer_thickness_nm or curve.layer_thickness_nm,
        layer_permittivity=options.layer_permittivity or curve.layer_permittivity,
    )


def _gather(
    data: Source | Iterable[Source], reading: ReadOptions, report: OnProgress
) -> tuple[list[Curve], Overrides, dict[str, InputError]]:
    """Every curve, named uniquely and corrected as its folder says; those corrections; errors."""
    items = _as_list(data)
    names = Counter(Path(item).name for item in items if not isinstance(item, Curve))
    curves: list[Curve] = []
    errors: dict[str, InputError] = {}
    saved = _NO_OVERRIDES
    for done, item in enumerate(items, 1):
        if isinstance(item, Curve):
            curves.append(with_given_temperature(item, reading.temperature_K))
            continue
        path, alone = Path(item), len(items) == 1
        found, failed = read_path(path, reading, lambda *count: report("Reading", *count))
        own = Overrides.load(path)
        if reading.temperature_K is not None:
            own = replace(own, temperatures_K={})
        if own.devices:  # They go by the names that the folder's curves have by themselves.
            found = with_devices(list(map(own.named, found)))
        if path.is_dir():
            prefix = "" if alone else f"{path.as_posix()}/"
        else:
            prefix = path.as_posix().removesuffix(path.name) if names[path.name] > 1 else ""
        curves += [replace(own.corrected(one), source=prefix + one.source) for one in found]
        errors |= {prefix + name: error for name, error in failed.items()}
        saved = saved.under(own if alone else own.prefixed(prefix))
        if not alone:
            report("Reading", done, len(items))
    return _uniquely_named(curves), saved, errors


def _as_list(data: Source | Iterable[Source]) -> list[Source]:
    single = isinstance(data, str | PathLike | Curve) or not isinstance(data, Iterable)
    items: list[Any] = [data] if single else list(data)  # type: ignore[arg-type]
    if not items or not all(isinstance(item, str | PathLike | Curve) for item in items):
        raise InputError(
            "Give one or more paths or curves. "
            "For arrays, make a Curve(voltage_V, current_A, temperature_K) first."
        )
    return items


def _uniquely_named(curves: list[Curve]) -> list[Curve]:
    seen: Counter[str] = Counter()
    for place, curve in enumerate(curves):
        seen[curve.source] += 1
        if seen[curve.source] > 1:
            curves[place] = replace(curve, source=f"{curve.source} ({seen[curve.source]})")
    return curves
