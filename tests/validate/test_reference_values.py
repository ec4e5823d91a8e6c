"""Real series against figures that were computed independently from the same files."""

import pytest

import gravmodel
import validate

GEOID_MM = {
    "2009001": (7.347, 8.003),
    "2006213": (7.762, 9.204),
    "2010274": (7.321, 8.128),
    "2019274": (12.446, 19.053),
    "2022121": (11.245, 15.986),
}
# Pacific and Sahara, with P4M6 alone and with 300 km more.
RESIDUAL_CM = {
    "csr_rl06": {0: (71.03, 119.5), 300: (2.208, 4.501)},
    "itsg2018": {0: (47.48, 61.99), 300: (1.655, 2.236)},
}


def test_cumulative_geoid_differences(reference_data):
    static = gravmodel.read(reference_data / "models/static/GGM05C.gfc.gz")
    for first_day, values in GEOID_MM.items():
        for centre, expected in zip(("UTCSR", "JPLEM"), values, strict=True):
            (path,) = reference_data.glob(f"level2/*/GSM-2_{first_day}-*_{centre}_BB01_*")
            result = validate.compare(gravmodel.read(path), static, 2, 96)
            assert result["cumulative_geoid"].item() * 1e3 == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("folder", RESIDUAL_CM)
def test_pacific_and_sahara(reference_data, folder):
    files = sorted((reference_data / "level2" / folder).iterdir())[:160]
    series = validate.select_months(gravmodel.read(files), "2002-04", "2016-08")
    assert series.sizes["time"] == 155
    for radius, expected in RESIDUAL_CM[folder].items():
        steps = validate.Processing(min_degree=3, destripe="P4M6", gauss_km=radius)
        result = validate.assess(series, ["pacific", "sahara"], steps)
        assert result.regions["residual_rms"].values == pytest.approx(expected, rel=0.03)
