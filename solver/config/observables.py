"""The observables, each described once. Another ranging instrument is one more row here."""

from dataclasses import dataclass

from solver.config.schema import Configuration, Observable

POSITIONS = "positions"


@dataclass(frozen=True)
class Ranging:
    """An instrument that measures the range rate between the two satellites."""

    name: str
    """The name of its section in the configuration, its noise model and its variance components."""
    role: str
    """The role under which a catalogue files its product."""
    product: str
    instrument: str
    variable: str
    """The name of its range rates in datasets, and the stem of its residuals' name."""
    purpose: str
    """What the list of a solution's sources calls its data."""
    calibrated: bool = False
    """Whether a scale and a time shift are estimated for each day."""
    has_antennas: bool = False
    """Whether it measures between points away from the centres of mass."""


#: By name, in the order in which rows and contributions are kept.
RANGING = {
    link.name: link
    for link in (
        Ranging(
            "range_rate", "ranging", "KBR1B", "K-band", "range_rate", "range rates", False, True
        ),
        Ranging("laser", "laser", "LRI1B", "laser", "laser_rate", "laser range rates", True),
    )
}
RANGING_BY_ROLE = {link.role: link for link in RANGING.values()}
OBSERVABLES = (*RANGING, POSITIONS)
#: The observable as which a regularisation's prior joins the normals.
PRIOR = "prior"


def settings_of(observable: str, configuration: Configuration) -> Observable:
    """Return the section of the configuration that bears an observable's name."""
    return getattr(configuration, observable)


def ranging_in_use(configuration: Configuration) -> list[Ranging]:
    """Return the instruments whose range rates are asked for."""
    return [link for link in RANGING.values() if getattr(configuration, link.name).use]


def learns_weights(configuration: Configuration) -> bool:
    """Tell whether any weight is estimated from the residuals."""
    names = [*(link.name for link in ranging_in_use(configuration)), POSITIONS]
    coloured = any(settings_of(name, configuration).noise != "white" for name in names)
    return coloured or configuration.weighting.variance_components


def units_of(observable: str, power: int = 1) -> str:
    """Return the SI units of an observable or, to the `power` 2, of its variance."""
    return {1: ("m", "m s-1"), 2: ("m2", "m2 s-2")}[power][observable in RANGING]


def positions_of(satellite: str) -> str:
    """Return the name of a satellite's series of positions."""
    return f"positions of {satellite}"
