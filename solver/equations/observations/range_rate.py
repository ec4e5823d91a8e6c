"""Range rates between the two satellites' centres of mass."""

from collections.abc import Iterator

import numpy as np

from solver.config.schema import Configuration
from solver.data.arc import Arc
from solver.equations.observations.series import Series
from solver.numerics.vectors import range_rate


def range_rate_series(
    arc: Arc, block: range, states: dict[str, np.ndarray], _configuration: Configuration
) -> Iterator[Series]:
    """Yield one series for each ranging instrument."""
    window = slice(block.start, block.stop)
    first, second = states
    computed, derivative = range_rate(states[first][window], states[second][window])
    sensitivity = {first: -derivative[:, None], second: derivative[:, None]}
    for name, observed in arc.range_rates.items():
        yield Series(
            name, name, (name,), block, (observed[window] - computed)[:, None], sensitivity
        )
