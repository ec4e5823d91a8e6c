"""Scenarios that resemble periods of the missions."""

from datetime import date
from typing import Any

from solver.simulation.scenario import Scenario
from solver.simulation.troubles import trouble_sizes

_SPAN = {"days": 10, "max_degree": 40}
_MODELS = ("phase_centre", "tide_errors", "hydrology", "static_errors")
_RANGING = ("range_rate_spikes", "shadow_steps", "noise_bursts")
_POSITIONS = ("origin_offset", "radial_offset", "geomagnetic_band", "small_covariances")
#: Faults of single instruments, and the ice loss that a static field's trends may leave.
FAULTS: dict[str, float] = dict.fromkeys(_RANGING + _POSITIONS, True)
FAULTS |= {"ice_loss": 2.0, "stuck_accelerometer": 6.0}
_ALWAYS = dict.fromkeys(_MODELS, True) | FAULTS
_ACCELEROMETER = ("scale_drift", "scale_jumps", "bias_steps", "bias_wander", "orbit_bias")

# The altitudes are near the missions' own, but away from short repeats of the ground track.
_PRESETS: dict[str, dict[str, Any]] = {
    "quiet": {},
    "grace-2016": {
        "mission": "grace",
        "start": date(2016, 12, 1),
        "altitude_km": 333.0,
        "events": ("transplant",),
        "troubles": _ALWAYS
        | dict.fromkeys(_ACCELEROMETER, True)
        | {"level_flight": True, "transplant_errors": True, "shadow_gaps": True},
    },
    "grace-fo-2024": {
        "start": date(2024, 7, 1),
        "altitude_km": 480.5,
        "air_density": 5.0,
        "events": ("transplant",),
        "troubles": _ALWAYS
        | dict(zip(_ACCELEROMETER, (0.3, 0.5, 10.0, 0.5, 0.4), strict=True))
        | {"wide_pointing": True, "transplant_errors": True},
    },
}
#: The names that `preset` knows.
PRESETS: tuple[str, ...] = tuple(_PRESETS)


def preset(name: str, **changes: Any) -> Scenario:
    """Return a scenario by its name in `PRESETS`: ten days to degree 40, unless changed.

    Parameters
    ----------
    name
        ``"quiet"``, ``"grace-2016"`` or ``"grace-fo-2024"``.
    **changes
        Settings of `Scenario`. Events and troubles join the preset's own. A trouble's size is in
        its unit of `TROUBLES`, and 0 switches it off.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> scenario = preset("grace-fo-2024", days=5, troubles={"wide_pointing": 1, "hydrology": 0})
    >>> scenario.troubles["wide_pointing"], "hydrology" in scenario.troubles
    (1.0, False)
    """
    # Not at the top: `simulate --help` needs the names here, and gravmodel is slow to load.
    from gravmodel.support.errors import InputError

    if name not in _PRESETS:
        raise InputError(f"there is no preset {name!r}; choose from {', '.join(PRESETS)}")
    own = Scenario.model_validate(_SPAN | _PRESETS[name])
    troubles = changes.get("troubles", {})
    trouble_sizes(troubles)
    joined = {
        "events": tuple(dict.fromkeys([*own.events, *changes.get("events", ())])),
        "troubles": {**own.troubles, **troubles},
    }
    return Scenario.model_validate(own.model_dump() | changes | joined)
