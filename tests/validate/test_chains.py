"""Random chains of public operations, each held against the same steps on bare arrays."""

import itertools
import warnings
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from scipy.special import ive

import gravmodel
import validate
from gravmodel import InputError, filters

DEGREE, MONTHS = 10, np.arange("2010-01", "2010-05", dtype="datetime64[M]")
GM, RADIUS, C20 = 3.986004415e14, 6378136.3, -4.841695e-4
PERMANENT = {"zero_tide": 0.0, "tide_free": 4.4228e-8 * 0.31460 * 0.30190}
DEGREES = np.arange(DEGREE + 1)[:, None]
NUMBERS = itertools.count()


def drawn(seed, size, *leading):
    values = np.tril(np.random.default_rng(seed).normal(size=(2, *leading, DEGREE + 1, DEGREE + 1)))
    values[1, ..., 0] = 0
    return values * size * (DEGREES > 1)


STATIC = drawn(0, 1e-5 / np.maximum(DEGREES, 1) ** 2)
STATIC[0, 0, 0], STATIC[0, 2, 0] = 1.0, C20
RATES = drawn(1, 1e-10)
CONSTANTS = {"earth_gravity_constant": GM, "radius": RADIUS, "tide_system": "zero_tide"}


def gia():
    rates = gravmodel.make_field(*RATES, **CONSTANTS, name="rebound")
    return rates.assign({key: rates[key].assign_attrs(units="year-1") for key in "cs"})


@dataclass
class Truth:
    """What the dataset must hold, over (c or s, month, degree, order), and what it must say."""

    values: np.ndarray
    years: np.ndarray
    degrees: list
    is_full: bool = True
    filters: int = 0
    has_gia: bool = False
    radius: float = RADIUS
    tide_system: str = "zero_tide"
    in_mm: bool = False
    reasons: list = field(default_factory=list)

    def may_refuse(self, reason):
        self.reasons.append(bool(reason))

    def needs_all_degrees(self):
        self.may_refuse(self.in_mm or set(range(2, max(self.degrees))) - set(self.degrees))
        self.degrees = list(range(max(self.degrees) + 1))

    def in_our_radius(self, values):
        return values * (RADIUS / self.radius) ** DEGREES


def choose_degrees(series, truth, first, last, backwards):
    kept = [n for n in truth.degrees if first <= n <= last] or truth.degrees
    truth.degrees = kept
    return series.sel(degree=kept[::-1] if backwards else kept).transpose("order", ...)


def drop_a_month(series, truth):
    if len(truth.years) < 3:
        return series
    truth.values, truth.years = truth.values[:, 1:], truth.years[1:]
    return series.isel(time=slice(1, None))


def smooth(series, truth, km):
    b = np.log(2) / (1 - np.cos(km / 6378.1363))
    truth.values = truth.values * ive(DEGREES + 0.5, b) / ive(0.5, b)
    truth.filters += 1
    return filters.gaussian(series, km)


def destripe(series, truth):
    truth.needs_all_degrees()
    truth.values, truth.filters = truth.values.copy(), truth.filters + 1
    for order, parity in itertools.product(range(3, len(truth.degrees)), (0, 1)):
        part = truth.values[:, :, order + parity : len(truth.degrees) : 2, order]
        part -= part.mean(axis=-1, keepdims=True) if part.size else 0
    return filters.destripe(series, "P0M3")


def band(series, truth, first):
    truth.may_refuse(first > max(truth.degrees))
    truth.values = truth.values * (first <= DEGREES)
    return filters.degree_band(series, first)


def subtract_static(series, truth):
    truth.needs_all_degrees()
    truth.may_refuse(not truth.is_full or truth.filters or not truth.values[0, 0, 2, 0])
    truth.values = truth.values * (truth.radius / RADIUS) ** DEGREES - STATIC[:, None]
    truth.values[0, :, 2, 0] -= PERMANENT[truth.tide_system]
    truth.is_full, truth.radius, truth.tide_system = False, RADIUS, "zero_tide"
    return gravmodel.difference(series, gravmodel.make_field(*STATIC, **CONSTANTS))


def subtract_mean_by_hand(series, truth):
    if truth.in_mm:  # Nothing could tell what plain xarray has done to such values.
        return series
    truth.values, truth.is_full = truth.values - truth.values.mean(axis=1, keepdims=True), False
    changes = {key: series[key] - series[key].mean("time") for key in "cs"}
    return series.assign({key: series[key].copy(data=changes[key].data) for key in "cs"})


def correct(series, truth):
    truth.needs_all_degrees()
    truth.may_refuse(truth.filters and not truth.has_gia)
    if not truth.has_gia:
        truth.values = (
            truth.values - truth.in_our_radius(RATES)[:, None] * truth.years[:, None, None]
        )
    truth.values = truth.values - truth.values.mean(axis=1, keepdims=True)
    truth.is_full, truth.has_gia = False, True
    return validate.postprocess(series, validate.Processing(gia=gia()))


def rescale(series, truth, radius):
    truth.may_refuse(truth.in_mm)
    truth.values, truth.radius = truth.values * (truth.radius / radius) ** DEGREES, radius
    return gravmodel.rescale(series, GM, radius)


def convert_tides(series, truth, system):
    truth.may_refuse(truth.in_mm)
    if truth.is_full:
        share = np.round(truth.values[0, :, 2, 0] / C20, 12 if truth.filters else 0)
        truth.values = truth.values.copy()
        truth.values[0, :, 2, 0] += share * (PERMANENT[system] - PERMANENT[truth.tide_system])
    truth.tide_system = system
    return gravmodel.convert_tide_system(series, system)


def to_millimetres(series, truth):
    if truth.in_mm or (series.attrs["field_kind"] == "full") != truth.is_full:
        return series
    truth.in_mm = True
    return series.assign({key: (series[key] * 6.4e9).assign_attrs(units="mm") for key in "cs"})


def through_a_file(series, truth, ending, folder):
    folder = folder / str(next(NUMBERS))
    if ending == "nc":
        gravmodel.write(series, folder / "series.nc")
        return gravmodel.read(folder)
    truth.needs_all_degrees()
    if ending == "shxarray":
        return gravmodel.from_shxarray(gravmodel.to_shxarray(series))
    parts = (
        [series.isel(time=[n]) for n in range(len(truth.years))] if ending == "gfc" else [series]
    )
    for number, part in enumerate(parts):
        gravmodel.write(part, folder / f"part{number}.{ending}")
    return gravmodel.read(folder)


def step(function, *arguments):
    return st.tuples(st.just(function), *map(st.sampled_from, arguments))


STEPS = st.one_of(
    step(choose_degrees, [0, 0, 2, 2, 4], [6, 8, DEGREE], [False, True]),
    step(drop_a_month),
    step(smooth, [300, 1000]),
    step(destripe),
    step(band, [2, 3, 5]),
    step(subtract_static),
    step(subtract_mean_by_hand),
    step(correct),
    step(rescale, [6378137.0, 6.3e6]),
    step(convert_tides, list(PERMANENT)),
    step(to_millimetres),
    *(step(through_a_file, [ending]) for ending in ("nc", "gfc", "shm", "csv", "shxarray")),
)


def assert_true(series, truth, folder):
    found = np.array([series[key].transpose("time", "degree", "order") for key in "cs"])
    expected = truth.values[:, :, series["degree"].values][..., series["order"].values]
    kept = series["degree"].values > 1
    found = found / (6.4e9 if series["c"].units == "mm" else 1)
    np.testing.assert_allclose(found[:, :, kept], expected[:, :, kept], rtol=1e-9, atol=1e-16)
    assert sorted(series["degree"].values[kept]) == [n for n in truth.degrees if n > 1]
    gravmodel.write(series, path := folder / "last.nc")
    stated = gravmodel.read(path).attrs
    assert stated["field_kind"] == ("full" if truth.is_full else "anomaly")
    assert len(stated.get("filters", "").splitlines()) == truth.filters
    assert ("GIA: rebound" in stated.get("corrections", "")) == truth.has_gia
    assert (stated["radius"], stated["tide_system"]) == (truth.radius, truth.tide_system)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("chains")


@pytest.mark.slow
@settings(max_examples=120)
@given(st.lists(STEPS, min_size=2, max_size=7))
def test_a_chain_ends_in_the_right_value_or_a_refusal(folder, chain):
    values = STATIC[:, None] + drawn(2, 1e-10, len(MONTHS))
    series = gravmodel.make_field(*values, **CONSTANTS, start=MONTHS, end=MONTHS + 1)
    years = (series["time"] - series["time"][0]).values / np.timedelta64(31_557_600, "s")
    truth = Truth(values, years, list(range(DEGREE + 1)))
    for function, *arguments in chain:
        truth.reasons = []
        arguments += [folder] * (function is through_a_file)
        try:
            with warnings.catch_warnings(action="ignore"):
                series = function(series, truth, *arguments)
        except InputError:
            assert any(truth.reasons)
            event("refused")
            return
    assert_true(series, truth, folder)
