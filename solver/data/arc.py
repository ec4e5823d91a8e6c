"""An arc: a stretch of a day over which both orbits are continuous."""

from dataclasses import dataclass

import numpy as np

from gravmodel.orbits import orbital_axes
from gravmodel.support.threads import computed_once
from solver.constants import LONGEST_BLOCK, STEP_SECONDS
from solver.data.day import DayData, SatelliteData
from solver.frames import Epochs

STEP = np.timedelta64(STEP_SECONDS, "s")


@dataclass(frozen=True)
class Arc:
    """The data of `day` in `span`, as a parameter group sees them.

    Arrays are in SI and run over the arc's epochs, 5 s apart; ``len(arc)`` counts them.
    """

    day: DayData
    span: slice

    def __len__(self) -> int:
        return self.span.stop - self.span.start

    @computed_once
    def epochs(self) -> Epochs:
        """Times and Earth rotation."""
        return self.day.epochs[self.span]

    @computed_once
    def satellites(self) -> tuple[SatelliteData, ...]:
        """Both satellites, each with its `name`, celestial `states` and `attitude`."""
        return tuple(satellite[self.span] for satellite in self.day.satellites)

    @computed_once
    def range_rates(self) -> dict[str, np.ndarray]:
        """The range rates, by observable."""
        return {name: values[self.span] for name, values in self.day.range_rates.items()}

    @computed_once
    def axes(self) -> dict[str, np.ndarray]:
        """Each satellite's radial, along-track and cross-track directions, as columns."""
        return {
            satellite.name: orbital_axes(*np.hsplit(satellite.states, 2))
            for satellite in self.satellites
        }

    @computed_once
    def latitude_argument(self) -> np.ndarray:
        """The first satellite's angle from its ascending node."""
        axes = self.axes[self.satellites[0].name]
        return np.arctan2(axes[:, 2, 0], axes[:, 2, 1])

    @computed_once
    def fastest_revolution(self) -> float:
        """The time of one revolution at the angular rate of the perigee, in seconds."""
        position, velocity = np.hsplit(self.satellites[0].states, 2)
        rate = np.linalg.norm(np.cross(position, velocity), axis=1) / np.sum(position**2, axis=1)
        return float(2 * np.pi / rate.max())

    @property
    def start(self) -> np.datetime64:
        """The first epoch."""
        return self.day.epochs.time[self.span.start]

    @property
    def end(self) -> np.datetime64:
        """The epoch after the last."""
        return self.start + len(self) * STEP

    @property
    def name(self) -> str:
        """The arc as messages call it."""
        return f"arc of {np.datetime_as_string(self.start, 's')}"

    def blocks(self) -> list[range]:
        """Cut the arc into the fewest blocks of equal length."""
        count = -(-len(self) // LONGEST_BLOCK)
        edges = [len(self) * index // count for index in range(count + 1)]
        return [range(edges[index], edges[index + 1]) for index in range(count)]
