"""When and where things go wrong. Each instrument applies the events that concern it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.constants import DAY_SECONDS
from solver.simulation.randomness import Streams
from solver.simulation.scenario import Scenario

EVERY_PRODUCT = "all"

_ACCELEROMETER = "accelerometer"
_RANGING = ("KBR1B", "LRI1B")
_GAPPED = (*_RANGING, _ACCELEROMETER, "SCA1B", "GNV1B", "kinematic")
# Kind: the products that it strikes, its length in seconds, and the days from one to the next.
_BRIEF_EVENTS = {
    "yaw_turn": (("KBR1B",), 480, 3),
    "calibration": ((_ACCELEROMETER,), 600, 3),
    "short_gap": (_GAPPED, 30, 6),
    "long_gap": (_GAPPED, 1200, 6),
    "phase_break": (_RANGING, 5, 3),
    "range_rate_outlier": (("KBR1B",), 5, 1),
    "kinematic_outlier": (("kinematic",), 30, 1),
    "accelerometer_outlier": ((_ACCELEROMETER,), 5, 3),
    "manoeuvre": ((_ACCELEROMETER,), 120, 400),
}
# Each brief event has an hour to itself, and starts on a half minute, where every product has a
# record.
_SLOT = 3600
_STARTS = np.arange(900, 1800, 30)


@dataclass(frozen=True, order=True)
class PlantedEvent:
    """A planted event, from `start` up to `end`, in seconds since the first midnight.

    `size` lies between 0.5 and 1, with either sign, and scales the effect.
    """

    start: int
    end: int
    kind: str
    product: str
    satellite: str
    size: float = 1.0

    def covers(self, seconds: np.ndarray) -> np.ndarray:
        """Mark the epochs inside the event."""
        return (seconds >= self.start) & (seconds < self.end)

    def bump(self, seconds: np.ndarray) -> np.ndarray:
        """Return a smooth rise to one and back, which is zero outside. Its mean is 3/8."""
        phase = np.clip((seconds - self.start) / (self.end - self.start), 0, 1)
        return np.sin(np.pi * phase) ** 4 * self.covers(seconds)


@dataclass(frozen=True)
class Schedule:
    """All planted events, in order of time."""

    events: tuple[PlantedEvent, ...]

    def select(
        self, *kinds: str, product: str | None = None, satellite: str | None = None
    ) -> list[PlantedEvent]:
        """Return the events of some kinds that strike a product and a satellite."""
        return [
            event
            for event in self.events
            if event.kind in kinds
            and (product is None or event.product in (product, EVERY_PRODUCT))
            and (satellite is None or satellite in event.satellite)
        ]


def plan_events(scenario: Scenario, streams: Streams) -> Schedule:
    """Place every kind of event and keep the chosen ones, so that no choice moves another."""
    generator = streams.generator("events")
    # The first and the last day come last, so that a missing day leaves a hole.
    inner = generator.permutation(np.arange(1, scenario.days - 1))
    days = np.resize([*inner, scenario.days - 1, 0], 3).astype(int)
    planned = [*_long_events(scenario, days), *_brief_events(scenario, generator, days[0])]
    absent = {"LRI1B": not scenario.laser, "kinematic": not scenario.kinematic}
    chosen = [e for e in planned if e.kind in scenario.events and not absent.get(e.product)]
    return Schedule(tuple(sorted(chosen)))


def _long_events(scenario: Scenario, days: np.ndarray) -> Iterator[PlantedEvent]:
    first, second = scenario.satellites
    product = scenario.accelerometer_product
    bad, missing, lacking = ((int(day) * DAY_SECONDS, int(day + 1) * DAY_SECONDS) for day in days)
    if scenario.days > 1:
        yield PlantedEvent(*bad, "bad_day", product(first), first)
    yield PlantedEvent(*missing, "missing_day", EVERY_PRODUCT, first + second)
    yield PlantedEvent(*lacking, "missing_file", product(second), second)
    yield PlantedEvent(0, scenario.days * DAY_SECONDS, "transplant", product(second), second)


def _brief_events(
    scenario: Scenario, generator: np.random.Generator, bad_day: int
) -> Iterator[PlantedEvent]:
    hours = np.arange(0, scenario.days * DAY_SECONDS, _SLOT)
    if scenario.days > 1:
        hours = hours[hours // DAY_SECONDS != bad_day]
    slots = iter(generator.permutation(hours))
    for kind, (products, length, spacing) in _BRIEF_EVENTS.items():
        for product in products * max(1, scenario.days // spacing):
            start = int(next(slots) + generator.choice(_STARTS))
            satellite = scenario.satellites[generator.integers(2)]
            size = float(generator.choice([-1, 1]) * generator.uniform(0.5, 1))
            own = scenario.accelerometer_product(satellite)
            name = own if product == _ACCELEROMETER else product
            if product in _RANGING and kind != "yaw_turn":
                satellite = "".join(scenario.satellites)
            yield PlantedEvent(start, start + length, kind, name, satellite, size)
