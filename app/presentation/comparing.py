"""Several devices side by side, as text, for the terminal, the page and the window."""

from typing import NamedTuple

from app.presentation import quoting
from schottky.quantities import curve_quantity, number_text, quoted
from schottky.readers.curves.density import is_per_unit_area
from schottky.results import Analysis, AtTemperature, Spread

LEGEND = (
    "Every device counts alike. The spread is their standard deviation; the mean's error adds its "
    "standard error to the systematic one. † marks a value with a warning, and a mean that has one "
    "in it. Excluded curves are left out."
)
#: More devices than this do not fit across a page, and go down it.
MOST_ACROSS = 6
#: Columns of the devices' table that a narrow view can do without, the least needed first.
SPARE_HEADINGS = ("Doping (cm⁻³)", "Material", "Curves", "T (K)", "At 300 K (eV)")
_MEAN, _SPREAD = "Mean", "Spread"


class TextTable(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]
    #: How many of the last rows sum the others up.
    summary_rows: int = 0


def headline(analysis: Analysis) -> str:
    """The mean true barrier, or failing that the mean where most devices were measured."""
    if (comparison := analysis.comparison) is None:
        return ""
    for name, words in (("barrier_300K_eV", "at 300 K"), ("barrier_eV", "at 0 K")):
        if (spread := comparison.barriers.get(name)) and spread.deviation is not None:
            return f"True barrier {words}, {_mean_words(spread)}"
    found = [
        (spread, at)
        for at in reversed(comparison.temperatures)
        if (spread := at.values.get("barrier_eV")) and spread.deviation is not None
    ]
    if not found:
        return f"{len(analysis.devices)} devices, with no barrier to average."
    spread, at = max(found, key=lambda entry: len(entry[0].values))
    return f"Apparent barrier at {quoting.kelvin_text(at.temperature_K)} K, {_mean_words(spread)}"


def _mean_words(spread: Spread) -> str:
    mean = quoting.in_full("barrier_eV", spread.mean) + "†" * bool(spread.doubtful)
    return f"mean of {len(spread.values)} devices: {mean}, spread {_deviation(spread)} eV"


def remarks(analysis: Analysis) -> list[str]:
    """How the curves were grouped, and what the means leave out."""
    return [*analysis.messages, *(analysis.comparison.messages if analysis.comparison else ())]


def comparison_tables(analysis: Analysis) -> list[TextTable]:
    """The devices and their answers, then their quoted fits at each temperature."""
    if (comparison := analysis.comparison) is None:
        return []
    rows, devices = comparison.temperatures, list(analysis.devices)
    if not analysis.has_series or devices[MOST_ACROSS:]:
        shared = [at for at in rows if _devices_in(at)[1:]]
        tables = [_at_one_temperature(at, devices) for at in shared]
    else:
        names = dict.fromkeys((name, at.per_unit_area) for at in rows for name in at.values)
        kinds = dict.fromkeys(_heading(*entry) for entry in names)
        tables = [_against_temperature(heading, rows, devices) for heading in kinds]
    return [_devices_table(analysis), *tables]


def _devices_table(analysis: Analysis) -> TextTable:
    barriers = analysis.comparison.barriers if analysis.comparison else {}
    titles = {"barrier_eV": "True barrier at 0 K (eV)", "barrier_300K_eV": "At 300 K (eV)"}
    rows = [
        {
            "Device": name,
            **_facts(own),
            **{titles[key]: _cell(key, spread, name) for key, spread in barriers.items()},
            "Rests on": _what_fits(own),
        }
        for name, own in analysis.devices.items()
    ]
    summary = [
        {"Device": label, **{titles[key]: cell(key, one) for key, one in barriers.items()}}
        for label, cell in ((_MEAN, _mean), (_SPREAD, lambda _, one: _deviation(one)))
        if any(spread.deviation is not None for spread in barriers.values())
    ]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    cells = [[row.get(heading, "") for heading in headings] for row in (*rows, *summary)]
    return TextTable("The devices", headings, cells, len(summary))


def _facts(own: Analysis) -> dict[str, str]:
    curves = [one.curve for one in own.curves]
    kelvins = (round(c.temperature_K, 1) for c in curves if c.temperature_K)
    return {
        "Curves": str(len(curves)),
        "T (K)": quoting.span_text(kelvins),
        "Area (cm²)": quoting.span_text(c.area_cm2 for c in curves if not is_per_unit_area(c)),
        "Material": ", ".join(dict.fromkeys(c.material for c in curves if c.material)),
        "Doping (cm⁻³)": quoting.span_text(curve.doping_cm3 for curve in curves),
    }


def _what_fits(own: Analysis) -> str:
    fitting = ", ".join(one.title for one in own.explanations if one.verdict == "fits")
    if own.answer and own.answer.basis == "estimate":
        return "Our estimate"
    return fitting or ("Nothing" if own.explanations else "")


def _devices_in(at: AtTemperature) -> list[str]:
    return list(dict.fromkeys(name for spread in at.values.values() for name in spread.values))


def _heading(name: str, per_unit_area: bool) -> str:
    return curve_quantity(name, per_area=per_unit_area).heading


def _against_temperature(
    heading: str, temperatures: tuple[AtTemperature, ...], devices: list[str]
) -> TextTable:
    rows = [
        [
            quoting.kelvin_text(at.temperature_K and round(at.temperature_K, 1)),
            *(_cell(name, spread, device) for device in devices),
            _mean(name, spread),
            _deviation(spread),
        ]
        for at in temperatures
        for name, spread in at.values.items()
        if _heading(name, at.per_unit_area) == heading
    ]
    return TextTable(heading, ["T (K)", *devices, _MEAN, _SPREAD], rows)


def _at_one_temperature(at: AtTemperature, devices: list[str]) -> TextTable:
    spreads, present = at.values.items(), set(_devices_in(at))
    rows = [[d, *(_cell(name, one, d) for name, one in spreads)] for d in devices if d in present]
    rows.append([_MEAN, *(_mean(name, one) for name, one in spreads)])
    rows.append([_SPREAD, *(_deviation(one) for _, one in spreads)])
    kelvin = at.temperature_K
    title = f"At {quoting.kelvin_text(round(kelvin, 1))} K" if kelvin else "Temperature unknown"
    headings = ["Device", *(_heading(name, at.per_unit_area) for name in at.values)]
    return TextTable(title, headings, rows, 2)


def _cell(name: str, spread: Spread, device: str) -> str:
    value = spread.values.get(device)
    return quoted(name, value) + "†" * (device in spread.doubtful) if value else ""


def _mean(name: str, spread: Spread) -> str:
    if spread.deviation is None:
        return ""
    return quoted(name, spread.mean) + "†" * bool(spread.doubtful)


def _deviation(spread: Spread) -> str:
    if spread.deviation is None:
        return ""
    if not 1e-3 <= spread.deviation < 9.95:
        return number_text(spread.deviation, 2)
    return f"{spread.deviation:#.2g}"  # With the second digit even where that is a zero.
