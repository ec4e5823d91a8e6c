import numpy as np
import pyshtools
import pytest

import gravmodel
import validate
from tests.validate.helpers import field_of, monthly, random_coefficients, random_series, years
from tests.validate.test_commands import run

NOISE = 1e-12


def signal(time, degree):
    """C and S of a made-up Earth, at years from 2000."""
    angle = 2 * np.pi * np.asarray(time)[:, None, None, None]
    parts = np.array([random_coefficients(degree, seed) for seed in range(4)]) * 1e-10
    parts[:, :, :2] = 0
    values = (
        parts[0]
        + parts[1] * angle / 60
        + parts[2] * np.cos(angle - 1)
        + parts[3] * np.sin(2 * angle)
    )
    values[:, 0, 0, 0], values[:, 0, 2, 0] = 1, values[:, 0, 2, 0] - 4.8416946e-4
    return values


def noisy_series(count, degree=12, spoiled=1.0):
    noise = np.stack(random_coefficients(degree, 9, (count,)), axis=1) * NOISE
    noise[:, :, :2] = 0
    noise[4] *= spoiled
    values = signal(years(random_series(count)), degree) + noise
    return monthly(values[:, 0], values[:, 1], name="ours")


def errors_at(field, date):
    found = gravmodel.evaluate(field, date)
    true = signal(years(found.assign_coords(time=[np.datetime64(date, "ns")])), 12)[0]
    exists = np.array([found["sigma_c"], found["sigma_s"]]) > 0
    return [
        (np.array([found[f"{key}c"], found[f"{key}s"]]) - true * (not key))[exists]
        for key in ("", "sigma_")
    ]


def test_the_terms_come_back_within_their_errors():
    errors, sigmas = errors_at(validate.mean_field(noisy_series(60)), "2008-03-17")
    assert np.std(errors) < 0.5 * NOISE
    assert np.std(errors / sigmas) == pytest.approx(0.9, abs=0.25)


@pytest.mark.parametrize("count", [12, 60])
def test_a_spoiled_month_weighs_less_and_is_named(count):
    clean, spoiled = (validate.mean_field(noisy_series(count, spoiled=by)) for by in (1, 1000))
    sizes = [np.std(errors_at(field, "2005-09-01")[0]) for field in (clean, spoiled)]
    assert sizes[1] < 1.5 * sizes[0]
    weight = spoiled.attrs["processing"].partition("those of 2005-05 (")[2].partition(")")[0]
    assert float(weight) == pytest.approx(1e-6, rel=0.2)
    assert "those of" not in clean.attrs["processing"]


def test_pyshtools_reads_the_file_with_its_static_degrees(tmp_path):
    gravmodel.write(noisy_series(24), tmp_path / "series.nc")
    c, s = np.array(random_coefficients(20)) * 1e-8
    c[0, 0], c[2, 0] = 1, -4.841653e-4
    static = field_of(c, s, radius=6378137.0, tide_system="tide_free")
    gravmodel.write(static, tmp_path / "static.gfc")
    arguments = ["mean", tmp_path / "series.nc", "-o", path := tmp_path / "mean.gfc"]
    run(*arguments)
    assert "degrees 13 to 20 from" in run(*arguments, "--static", tmp_path / "static.gfc").stdout
    theirs = pyshtools.shio.read_icgem_gfc(str(path), epoch="20060410")[0]
    true = signal([6 + 99.5 / 365.25], 12)[0]
    # pyshtools counts years by the calendar, which moves the phases by up to a day.
    assert np.std((theirs[:, :13, :13] - true)[:, 2:]) < 2 * NOISE
    np.testing.assert_allclose(theirs[0, 20], c[20] * (6378137.0 / 6378136.3) ** 20, rtol=1e-12)
    assert gravmodel.read(path).attrs["tide_system"] == "zero_tide"
    assert (
        "overwrite"
        in run(
            "mean",
            tmp_path / "series.nc",
            "-o",
            tmp_path / "static.gfc",
            "--overwrite",
            exit_code=1,
        ).output
    )


@pytest.mark.parametrize(
    ("count", "options", "cause"),
    [
        (2, {}, "three or more"),
        (8, {}, "too few for annual, semiannual.*--terms bias,trend"),
        (24, {"terms": ["acceleration"]}, "no term 'acceleration'"),
        (24, {"static": random_series(1).isel(time=0)}, "goes beyond degree 8"),
    ],
)
def test_what_cannot_be_fitted_is_refused(count, options, cause):
    with pytest.raises(gravmodel.InputError, match=cause):
        validate.mean_field(random_series(count), **options)
