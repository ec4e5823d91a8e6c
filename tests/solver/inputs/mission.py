"""A small mission in closed form: twins on one circle, pointing at each other."""

import json

import numpy as np
from scipy.spatial.transform import Rotation

import l1bio
from solver.config.schema import Configuration
from solver.execution.fingerprint import day_fingerprint
from solver.frames import epochs_at
from solver.inputs.opening import Inputs
from solver.screening.day import load_day

DAY = np.datetime64("2019-07-01")
GRID = np.arange(0, 86400, 5.0)
WHOLE_ARCS = [(0, 21600), (21600, 43200), (43200, 64800), (64800, 86400)]
RADIUS = 6.85e6
RATE = np.sqrt(3.986004415e14 / RADIUS**3)
PLANE = np.array([[1, 0, 0], [0, np.cos(1.55), np.sin(1.55)]])
NORMAL = np.cross(*PLANE)
OFFSETS = np.array([1e-6, 3e-5, -5e-7])


def circle(times, ahead):
    angle = RATE * times + (0.032 if ahead else 0)
    outward = np.column_stack([np.cos(angle), np.sin(angle)]) @ PLANE
    return RADIUS * np.hstack([outward, RATE * np.cross(NORMAL, outward)])


def with_burn(times, states, start, change):
    """Add the response to an impulse along track, by Hill's equations."""
    phase = RATE * np.clip(times - start, 0, None)[:, None]
    outward = states[:, :3] / RADIUS
    along = np.cross(NORMAL, outward)
    offset = (
        change
        / RATE
        * (2 * (1 - np.cos(phase)) * outward + (4 * np.sin(phase) - 3 * phase) * along)
    )
    drift = change * (2 * np.sin(phase) * outward + (4 * np.cos(phase) - 3) * along) * (phase > 0)
    return states + np.hstack([offset, drift + RATE * np.cross(NORMAL, offset)])


def aiming(position, twin):
    """Matrices from a frame with x toward the twin and z down."""
    x = (twin - position) / np.linalg.norm(twin - position, axis=1, keepdims=True)
    y = np.cross(x, position)
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    return np.stack([x, y, np.cross(x, y)], axis=-1)


def range_rate(times):
    return np.sin(RATE * times) + 1e-5 * np.sin(2 * np.pi * 0.039 * times)


def drag(times):
    return OFFSETS + 1e-7 * np.sin(RATE * times + 1)[:, None]


class Mission:
    """Writes daily files into a folder. Times are seconds from the first midnight."""

    def __init__(self, folder, day=DAY, pair="CD", leader=0):
        self.folder, self.day, self.pair, self.leader = folder, day, pair, pair[leader]

    def dates(self, times):
        return self.day + np.rint(np.asarray(times) * 1e9).astype("timedelta64[ns]")

    def path(self, product, satellite, day=0, extension="dat"):
        return self.folder / l1bio.file_name(product, self.day + day, satellite, None, extension)

    def write(self, product, satellite, times, **columns):
        dataset = l1bio.make_dataset(product, satellite, self.dates(times), **columns)
        l1bio.write(dataset, self.path(product, satellite, int(np.median(times) // 86400)))
        return dataset

    def states(self, satellite, times=GRID):
        return circle(times, satellite == self.leader)

    def matrices(self, satellite, times=GRID):
        twin = self.pair.replace(satellite, "")
        return aiming(self.states(satellite, times)[:, :3], self.states(twin, times)[:, :3])

    def orbit(self, satellite, times=GRID, product="GNI1B", states=None):
        states = self.states(satellite, times) if states is None else states
        if product == "GNV1B":
            states = np.hstack(epochs_at(self.dates(times)).to_terrestrial(*np.hsplit(states, 2)))
        columns = dict(zip(["xpos", "ypos", "zpos", "xvel", "yvel", "zvel"], states.T, strict=True))
        frame = "E" if product == "GNV1B" else "I"
        return self.write(product, satellite, times, coord_ref=frame, **columns)

    def camera(self, satellite, times=GRID, yaw=0.0, **more):
        turn = Rotation.from_rotvec(np.outer(yaw + 0 * times, [0, 0, 1]))
        rotations = Rotation.from_matrix(self.matrices(satellite, times)) * turn
        signs = np.random.default_rng(0).choice([-1, 1], len(times))
        names = ["quatangle", "quaticoeff", "quatjcoeff", "quatkcoeff"]
        columns = dict(zip(names, rotations.as_quat(scalar_first=True).T * signs, strict=True))
        return self.write("SCA1B", satellite, times, **columns, **more)

    def accelerometer(self, satellite, times=GRID, extra=0.0, **more):
        values = (drag(times) + extra).T
        columns = {f"lin_accl_{axis}": column for axis, column in zip("xyz", values, strict=True)}
        return self.write("ACT1B", satellite, times, **columns, **more)

    def ranging(self, times=GRID, product="KBR1B", **more):
        return self.write(product, self.pair[0], times, **{"range_rate": range_rate(times)} | more)

    def kinematic(self, satellite, times, position, covariance=None, frame="celestial"):
        orbit = l1bio.make_kinematic_orbit(
            satellite, self.dates(times), position, covariance, frame=frame
        )
        l1bio.write(orbit, self.path("kinematic", satellite, extension="nc"))

    def aod(self, *days):
        for day in days:
            times = 86400 * day + np.arange(0, 86400, 10800)
            c = np.zeros((8, 4, 4, 4))
            c[:, 2, 2, 0] = 1e-15 * times
            aod = l1bio.make_aod(self.dates(times), c, 0 * c)
            l1bio.write(aod, self.path("AOD1B", None, day, "asc"))

    def events(self, *lines):
        events = l1bio.make_events([(self.dates(time), *rest) for time, *rest in lines])
        l1bio.write(events, self.folder / "TN-01_SOE.txt")

    def complete(self, day=0):
        times = GRID + 86400 * day
        self.ranging(times)
        for satellite in self.pair:
            self.orbit(satellite, times)
            self.camera(satellite, times)
            self.accelerometer(satellite, times)
        return self

    @property
    def catalogue(self):
        return l1bio.Catalogue(self.folder)

    def load(self, day=0, **settings):
        return load_day(self.catalogue, self.day + day, Configuration(**settings))


def arcs(data):
    return [(5 * arc.start, 5 * arc.stop) for arc in data.arcs]


def excluded(data):
    """The exclusions as (start, end, product, reason), in seconds from the day's midnight."""
    midnight, second = data.epochs.time[0], np.timedelta64(1, "s")
    return [
        (int((e.start - midnight) / second), int((e.end - midnight) / second), e.product, e.reason)
        for e in data.exclusions
    ]


def inside(times, start, end):
    return (times >= start) & (times < end)


def without(times, *spans):
    return times[~np.any([inside(times, *span) for span in spans], axis=0)]


def fingerprint_of(catalogue, day, configuration):
    return json.dumps(day_fingerprint(Inputs(catalogue, catalogue), configuration, day))
