"""From a table of the bench file to an identified instrument."""

from weakref import WeakKeyDictionary

from drivers.compressor import COOLPAK_FRAMING, COOLPAK_NAME, Compressor
from drivers.config import CompressorConfig, SourceConfig, SwitchConfig, TemperatureConfig
from drivers.errors import WrongInstrumentError
from drivers.keithley2400 import Keithley2400
from drivers.keithley2450 import Keithley2450
from drivers.link import Link
from drivers.profile_files import heater_bands, load_profile
from drivers.profiled import refuse_example
from drivers.source_meter import SOURCE_FRAMING, SourceMeter, model_in
from drivers.switch import Switch
from drivers.switch_profile import load_switch_profile
from drivers.temperature import TemperatureInstrument
from drivers.wiring import Wiring
from schottky.meters import METERS

_SOURCES: dict[str, type[Keithley2400 | Keithley2450]] = {
    kind.model: kind for kind in (Keithley2400, Keithley2450)
}
# Open temperature links, each with the wiring it was opened with.
_temperature_links: WeakKeyDictionary[Link, Wiring] = WeakKeyDictionary()


def open_source(config: SourceConfig, wiring: Wiring | None = None) -> SourceMeter:
    """Connect and identify. Nothing on the instrument changes.

    Leaving `with open_source(...)` switches the output off.
    """
    meter = METERS[config.model]
    source = _SOURCES[meter.family](
        Link(meter.title, config, SOURCE_FRAMING, wiring or Wiring()),
        read_twice=config.read_twice is not False,
        unchecked=config.unchecked or (),
    )
    # The recipe's limits and the error bars go by the bench file's model.
    if (found := model_in(source.identity)) and not METERS[found].can_stand_in_for(meter):
        source.close()
        raise WrongInstrumentError(
            f"The meter at {config.address} is a {METERS[found].title}, whose ranges are not those "
            f'of a {meter.title}. Put model = "{found}" under [source].'
        )
    return source


def open_temperature(
    config: TemperatureConfig, wiring: Wiring | None = None
) -> TemperatureInstrument:
    """Connect and identify. Two inputs at one address, opened with one wiring, share a link."""
    wiring = wiring or Wiring()
    profile = load_profile(config.profile, config)
    refuse_example(profile.example, config.profile, config.address)
    link = _shared_link(config, wiring) or Link(profile.name, config, profile.framing, wiring)
    _temperature_links[link] = wiring
    return TemperatureInstrument(link, profile, bands=heater_bands(config))


def open_switch(config: SwitchConfig, wiring: Wiring | None = None) -> Switch:
    """Connect and identify. No relay moves."""
    profile = load_switch_profile(config.profile)
    refuse_example(profile.example, config.profile, config.address)
    return Switch(Link(profile.name, config, profile.framing, wiring or Wiring()), profile)


def open_compressor(config: CompressorConfig, wiring: Wiring | None = None) -> Compressor:
    """Connect and identify. The compressor is not switched."""
    return Compressor(Link(COOLPAK_NAME, config, COOLPAK_FRAMING, wiring or Wiring()))


def _shared_link(config: TemperatureConfig, wiring: Wiring) -> Link | None:
    for link, its_wiring in list(_temperature_links.items()):
        if link.users and its_wiring is wiring and link.config.address == config.address:
            link.users += 1
            if not link.state.in_step:
                link.drop()
            return link
    return None
