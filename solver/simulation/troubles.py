"""The troubles of real months that a scenario can have, with their units and usual sizes."""

from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple


class Trouble(NamedTuple):
    """The size that a bare name stands for, the largest that makes sense, and their unit."""

    usual: float
    largest: float
    unit: str


#: Every trouble by name. docs/simulation.md says what each does.
TROUBLES: dict[str, Trouble] = {
    "wide_pointing": Trouble(2.0, 10.0, "degrees"),
    "level_flight": Trouble(1.0, 1.0, "of the way from the line of sight to the horizontal"),
    "phase_centre": Trouble(1.5, 100.0, "mrad"),
    "scale_drift": Trouble(1.0, 10.0, "% a day"),
    "scale_jumps": Trouble(1.4, 20.0, "%"),
    "bias_steps": Trouble(30.0, 1e4, "nm/s² along track"),
    "bias_wander": Trouble(1.0, 1e3, "nm/s² along track"),
    "orbit_bias": Trouble(1.0, 1e3, "nm/s² along track"),
    "transplant_errors": Trouble(2.0, 20.0, "% of the drag"),
    "shadow_gaps": Trouble(40.0, 90.0, "% of each revolution"),
    "tide_errors": Trouble(1.4, 100.0, "cm of water"),
    "hydrology": Trouble(2.0, 100.0, "cm of water"),
    "static_errors": Trouble(1.0, 100.0, "times a month's signal"),
    "ice_loss": Trouble(16.0, 100.0, "years"),
    "static_noise": Trouble(1.0, 100.0, "times GGM05C's"),
    "stuck_accelerometer": Trouble(24.0, 1000.0, "hours"),
    "range_rate_spikes": Trouble(20.0, 500.0, "a day"),
    "shadow_steps": Trouble(15.0, 1e3, "µm"),
    "noise_bursts": Trouble(6.0, 100.0, "times the K-band noise"),
    "origin_offset": Trouble(6.0, 100.0, "mm"),
    "radial_offset": Trouble(10.0, 100.0, "mm"),
    "geomagnetic_band": Trouble(10.0, 100.0, "mm"),
    "small_covariances": Trouble(100.0, 1e4, "times too small a sigma"),
}
#: Up to which degree some troubles change the true field.
STATIC_DEGREES = {"ice_loss": 96, "static_noise": 120}


def trouble_sizes(given: object) -> dict[str, float]:
    """Return the sizes of the troubles that are on. True is the usual size; False and 0 are off."""
    if not isinstance(given, Mapping):
        raise ValueError('troubles are names with sizes, such as {"wide_pointing": True}')
    sizes = {name: trouble_size(name, size) for name, size in given.items()}
    return {name: sizes[name] for name in TROUBLES if sizes.get(name)}


def trouble_size(name: str, size: object) -> float:
    """Return one trouble's size as a number, or refuse an unknown name or a size out of range."""
    if name not in TROUBLES:
        raise ValueError(f"there is no trouble {name!r}; choose from {', '.join(TROUBLES)}")
    usual, largest, unit = TROUBLES[name]
    if size is True:
        return usual
    if not isinstance(size, Real) or not 0 <= float(size) <= largest:
        raise ValueError(
            f"the size of {name} must be a number from 0 to {largest:g} {unit}, not {size!r}"
        )
    return float(size)
