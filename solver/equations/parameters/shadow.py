"""Steps of the range at the edges of the Earth's shadow, where the antennas warm or cool.

They come twice in each revolution, so they would pass for C20 or for a bias that follows the orbit.
"""

from collections.abc import Iterable, Iterator
from math import ceil, floor

import erfa
import numpy as np

from gravmodel.field import STANDARD_RADIUS
from solver.config.observables import RANGING
from solver.config.schema import Configuration
from solver.config.section import steps
from solver.constants import STEP_SECONDS
from solver.data.arc import STEP, Arc
from solver.equations.parameters.terms import Parameter, Term
from solver.numerics.vectors import unit

SHADOW_STEP, SINGLE_STEP = "range step at the shadow", "single range step"


def shadow_edges(arc: Arc) -> Iterator[tuple[str, float]]:
    """Yield "entry" or "exit" and the epoch, with its fraction, for the twins' midpoint."""
    position = np.mean([satellite.states[:, :3] for satellite in arc.satellites], axis=0)
    first, last = -erfa.epv00(*arc.epochs[np.array([0, -1])].terrestrial_time)[0]["p"]
    sun = unit(np.linspace(first, last, len(arc)))
    # The shadow is taken as a cylinder. This is negative within it.
    light = np.vecdot(position, sun) + np.sqrt(np.vecdot(position, position) - STANDARD_RADIUS**2)
    for at in np.flatnonzero(np.diff(light < 0)):
        yield "entry" if light[at] >= 0 else "exit", at + light[at] / (light[at] - light[at + 1])


def _rate(count: int, centres: Iterable[float], width: int) -> np.ndarray:
    """Return the rate of steps of 1 m: triangles that reach `width` epochs to either side."""
    rate = np.zeros(count)
    for centre in centres:
        near = np.arange(max(floor(centre) - width + 1, 0), min(ceil(centre) + width, count))
        rate[near] += (1 - np.abs(near - centre) / width) / (width * STEP_SECONDS)
    return rate


def shadow_terms(arc: Arc, configuration: Configuration) -> Iterator[Term]:
    """Yield the month's course of the step at entry and at exit, and each edge's own size."""
    settings = configuration.constrained.shadow_steps
    links = [name for name in arc.range_rates if RANGING[name].has_antennas]
    if settings is None or not links:
        return
    edges, spacing = list(shadow_edges(arc)), steps(settings.spacing)
    common = Parameter(SHADOW_STEP, settings.sigma, True, False, "m", group=SHADOW_STEP)
    for kind in sorted({kind for kind, _ in edges}):
        for node in range(-settings.nodes, settings.nodes + 1):
            centres = (at + node * spacing for edge, at in edges if edge == kind)
            rate = _rate(len(arc), centres, spacing)
            function = f"{kind} {node * spacing * STEP_SECONDS:+d} s"
            yield Term(common._replace(function=function, span="month"), links[0], 0, rate)
    single = common._replace(name=SINGLE_STEP, monthly=False, group=SINGLE_STEP)
    for kind, at in edges:
        parameter = single._replace(function=kind, start=arc.start + int(at) * STEP)
        yield Term(parameter, links[0], 0, _rate(len(arc), [at], 2 * spacing))
