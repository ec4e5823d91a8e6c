"""What the GPS receivers record.

The signals are traced in the celestial frame, with the light time iterated and the wind-up taken
from the circularly polarised field. The solver goes other ways, so the two check each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.constants import speed_of_light

import l1bio
from gravmodel.field import STANDARD_GRAVITY_CONSTANT, describe
from solver.forces.ephemeris import Ephemeris
from solver.gps.model import NOMINAL_OFFSETS
from solver.gps.observations import IONOSPHERE_FREE, WAVELENGTHS
from solver.numerics.vectors import dot, unit
from solver.simulation.constellation import CLOCK_STEP, COUNT, Constellation, receiver_variation
from solver.simulation.flight import Flight, Recording, Setup, Track, day_seconds
from solver.simulation.randomness import bell

#: Of the ionosphere-free combinations at the zenith, in m. Both grow as 1/sin(elevation).
CODE_SIGMA, PHASE_SIGMA = 0.3, 0.003

_CHANNELS, _HORIZON = 10, np.sin(np.radians(2.0))
_BANDS = [0, 0, 1]  # of the three codes, and of the three phases
_COLUMNS = ("CA_range", "L1_range", "L2_range", "CA_phase", "L1_phase", "L2_phase")
_PHASE_BREAK = 0b11
_MOUNTING_ERROR = np.array([0.02, -0.01, -0.03])  # m, so that VGN1B is needed
_RECEIVER_CLOCK = bell(sigma=2e-5, centre=0.0, width=1e-3)
# Cycles on L1 and L2. The wide lane misses the second and third, and the geometry-free phase
# all but misses the next two.
_SLIPS = np.array([[1, 0], [1, 1], [-2, -2], [9, 7], [-4, -3], [0, -1], [250, -130]])
_SLIPS_ABOVE = np.sin(np.radians(20.0))
_SLIP_CLEARANCE = 120  # seconds from both ends of a pass


@dataclass(frozen=True)
class _Links:
    """The tracked satellites, one after the other, each by time."""

    row: np.ndarray
    index: np.ndarray
    seconds: np.ndarray
    sine: np.ndarray
    starts: np.ndarray


def _antenna_offsets(setup: Setup) -> np.ndarray:
    return NOMINAL_OFFSETS["".join(setup.scenario.satellites)] + _MOUNTING_ERROR


def record_gps_antennas(setup: Setup) -> Iterator[Recording]:
    """Yield VGN1B, with a record for L1 and one for L2."""
    offsets = _antenna_offsets(setup)
    cosines = dict(zip(("cosx", "cosy", "cosz"), unit(offsets).T, strict=True))
    columns = cosines | {"mag": np.linalg.norm(offsets, axis=1), "qualflg": np.array([1, 2])}
    for satellite in setup.scenario.satellites:
        dataset = l1bio.make_dataset("VGN1B", satellite, setup.time(np.zeros(2, int)), **columns)
        yield Recording("VGN1B", satellite, dataset)


def observe_gps(setup: Setup, flight: Flight, track: Track) -> tuple[Recording, xr.Dataset]:
    """Return one satellite's GPS1B, and the unflagged cycle slips that it has."""
    constellation, name = Constellation(setup), f"GPS {track.satellite}"
    random = setup.streams.generator(name, flight.day)
    rows = flight.rows(10 if setup.scenario.rates == "real" else CLOCK_STEP)
    links = _tracked(constellation, flight, track, rows)
    clock = setup.streams.coloured(f"{name} clock", flight.seconds[rows], _RECEIVER_CLOCK)[:, 0]
    place = (links.row - rows.start) // rows.step
    values = _ranges(setup, constellation, flight, track, links, clock[place])

    passes = np.cumsum(links.starts) - 1
    cycles = random.integers(-20, 21, (passes[-1] + 1, 2))[passes]
    planted = _slip_rows(links, passes, setup.scenario.gps_slips, random)
    sizes = _SLIPS[np.arange(len(planted)) % len(_SLIPS)]
    for row, size in zip(planted, sizes, strict=True):
        cycles[row:][passes[row:] == passes[row]] += size
    values[:, 3:] += (cycles * WAVELENGTHS)[:, _BANDS]
    if setup.scenario.noise_of("gps") != "none":
        sigma = np.repeat([CODE_SIGMA, PHASE_SIGMA], 3) / np.linalg.norm(IONOSPHERE_FREE)
        noise = setup.streams.generator(f"{name} noise", flight.day).standard_normal(values.shape)
        values += noise * sigma / links.sine[:, None]

    order, time = np.argsort(links.row, kind="stable"), setup.time(links.seconds)
    dataset = l1bio.make_dataset(
        "GPS1B",
        track.satellite,
        time[order],
        prn_id=links.index[order] + 1,
        ant_id=0,
        qualflg=links.starts[order] * _PHASE_BREAK,
        **dict(zip(_COLUMNS, values[order].T, strict=True)),
    )
    slips = {
        "prn": ("time", links.index[planted] + 1, describe("GPS satellite", "1")),
        "cycles": (("time", "band"), sizes, describe("slip on L1 and L2", "cycle")),
    }
    return Recording("GPS1B", track.satellite, dataset), xr.Dataset(slips, {"time": time[planted]})


def _tracked(constellation: Constellation, flight: Flight, track: Track, rows: slice) -> _Links:
    """Give the channels to the highest satellites."""
    row = np.arange(rows.start, rows.stop, rows.step)
    position, up = track.states[row, :3], -track.attitude[row, :, 2]
    sine = np.array(
        [
            dot(unit(constellation.orbit(index, flight.seconds[row])[0] - position), up)
            for index in np.indices((COUNT, len(row)))[0]
        ]
    )
    tracked = (sine > _HORIZON) & (sine >= np.sort(sine, axis=0)[-_CHANNELS])
    starts = tracked & ~np.pad(tracked, ((0, 0), (1, 0)))[:, :-1]
    index, place = np.nonzero(tracked)
    return _Links(row[place], index, flight.seconds[row[place]], sine[tracked], starts[tracked])


def _ranges(
    setup: Setup,
    constellation: Constellation,
    flight: Flight,
    track: Track,
    links: _Links,
    clock: np.ndarray,
) -> np.ndarray:
    """Return the three codes and three phases, without noise and ambiguities."""
    centre, velocity = np.hsplit(track.states[links.row], 2)
    centre, attitude = centre - velocity * clock[:, None], track.attitude[links.row]
    sun = Ephemeris().positions(["sun"], setup.time(links.seconds))[0]
    delay = np.full(len(clock), 0.075)
    for _ in range(3):
        sent = links.seconds - clock - delay
        sender, relativity = constellation.orbit(links.index, sent)
        delay = np.linalg.norm(sender - centre, axis=1) / speed_of_light
    down = -unit(sender)
    sunward = unit(sun - sender - down * dot(sun - sender, down)[:, None])
    body = np.stack([sunward, np.cross(down, sunward), down], axis=-1)
    antenna = sender + np.einsum("nij,nj->ni", body, constellation.offsets[links.index])
    distance = np.linalg.norm(
        antenna[..., None] - centre[..., None] - attitude @ _antenna_offsets(setup).T, axis=1
    )

    nodes = day_seconds(flight.day, CLOCK_STEP, margin=CLOCK_STEP)
    table = constellation.clocks(nodes)
    node, rest = np.divmod((sent - nodes[0]) / CLOCK_STEP, 1)
    before, after = (table[node.astype(int) + step, links.index] for step in (0, 1))
    clocks = speed_of_light * (clock - before - rest * (after - before) - relativity)
    radii, length = np.linalg.norm([sender, centre], axis=2).sum(axis=0), speed_of_light * delay
    shapiro = 4 * STANDARD_GRAVITY_CONSTANT / speed_of_light**2 * np.arctanh(length / radii)
    common = distance + (clocks + shapiro)[:, None]

    travel = unit(centre - sender)
    x, y, z = np.einsum("nji,nj->in", attitude, -travel)
    variation = np.transpose(
        [receiver_variation(np.arccos(-z), np.arctan2(y, x), b) for b in (0, 1)]
    )
    nadir = np.arccos(dot(travel, down).clip(max=1))
    variation += constellation.variation(links.index, nadir)[:, None]
    turns = _turns(body, attitude, travel)[:, None]
    ionosphere = _ionosphere(centre, links.sine)[:, None] * (WAVELENGTHS / WAVELENGTHS[0]) ** 2
    code, phase = common + ionosphere, common - ionosphere + variation + turns * WAVELENGTHS
    biases = speed_of_light * constellation.biases[links.index]
    return np.hstack([code[:, _BANDS], phase[:, _BANDS]]) + biases


def _turns(body: np.ndarray, attitude: np.ndarray, travel: np.ndarray) -> np.ndarray:
    """Return the phase, in cycles, of the voltage that a right-handed wave induces."""
    field = body[:, :, 0] + 1j * body[:, :, 1]
    field -= travel * dot(travel, field)[:, None]
    voltage = dot(field, attitude[:, :, 0] - 1j * attitude[:, :, 1])
    return np.unwrap(np.angle(voltage)) / (2 * np.pi)


def _ionosphere(position: np.ndarray, sine: np.ndarray) -> np.ndarray:
    """Return the delay on L1 in metres: largest over the equator, and along low rays."""
    return (0.5 + 3 * (1 - unit(position)[:, 2] ** 2) ** 4) / np.sqrt(0.1 + 0.9 * sine**2)


def _slip_rows(
    links: _Links, passes: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """Choose rows well inside their passes, each in its own stretch of the day."""
    first = np.flatnonzero(links.starts)
    since = links.seconds - links.seconds[first][passes]
    until = links.seconds[np.append(first[1:], len(passes)) - 1][passes] - links.seconds
    rows = np.flatnonzero(
        (np.minimum(since, until) > _SLIP_CLEARANCE) & (links.sine > _SLIPS_ABOVE)
    )
    # Several satellites share each epoch, and the default sort orders ties by the processor.
    by_time = rows[np.argsort(links.seconds[rows], kind="stable")]
    stretches = np.array_split(by_time, 2 * count + 1)
    return np.array([random.choice(stretch) for stretch in stretches[1::2]], int)
