"""Days loaded from datasets in memory."""

import numpy as np
import pytest
import xarray as xr

from l1bio import Catalogue, InputError
from solver.config.schema import Configuration
from solver.inputs.aod import load_aod
from solver.inputs.days import find_days
from solver.screening.day import load_day
from tests.solver.inputs.edits import in_other_units, in_pieces, quantified, read_all
from tests.solver.inputs.mission import DAY, GRID, excluded, fingerprint_of

ALL_RULES = {"pointing": {}, "antenna_offset": {}, "acceleration": {}, "kinematic_limit": 0.2}
WITHOUT_AOD = Configuration(models={"aod": False})


def assert_same_day(found, expected):
    """Equal but for the rounding of a conversion of units, in each array's largest value."""
    assert (found.arcs, found.exclusions) == (expected.arcs, expected.exclusions)
    assert found.arcs and found.sources == expected.sources
    pairs = [(found.range_rates[name], rates) for name, rates in expected.range_rates.items()]
    for ours, theirs in zip(found.satellites, expected.satellites, strict=True):
        assert (ours.name, ours.kinematic) == (theirs.name, theirs.kinematic)
        for name in ("states", "observed", "covariance", "attitude", "acceleration"):
            pairs.append((getattr(ours, name), getattr(theirs, name)))
    for ours, theirs in pairs:
        if theirs is None:
            assert ours is None
        else:
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-14 * np.nanmax(abs(theirs)))


@pytest.mark.parametrize(
    "edit",
    [in_pieces, lambda dataset: [quantified(in_other_units(dataset))]],
    ids=["pieces", "pint"],
)
def test_a_day_is_the_same_from_a_folder_and_from_its_datasets(mission, edit):
    mission.complete(1).aod(0, 1, 2)
    mission.events((40000, "C", "MANV", [20]))
    for name in "CD":
        covariance = np.tile(1e-4 * np.eye(3), (len(GRID[::2]), 1, 1))
        mission.kinematic(name, GRID[::2], mission.states(name, GRID[::2])[:, :3], covariance)
    configuration = Configuration(
        screening=ALL_RULES | {"events": {}}, positions={"epoch_covariances": True}
    )
    datasets = [piece for dataset in read_all(mission.folder) for piece in edit(dataset)]
    catalogue = Catalogue.from_datasets(datasets)
    assert find_days(catalogue, configuration) == [DAY, DAY + 1]
    expected = load_day(mission.catalogue, DAY, configuration)
    assert expected.exclusions and expected.satellites[0].covariance is not None
    assert_same_day(load_day(catalogue, DAY, configuration), expected)
    xr.testing.assert_equal(*(load_aod(c, DAY, DAY + 1, 2) for c in (catalogue, mission.catalogue)))


def test_the_crosscheck_opened_as_spans_of_six_days(reference_data):
    folder = Catalogue(reference_data / "crosscheck" / "l1b")
    products = ("orbit", "attitude", "accelerometer", "VKB1B")
    datasets = [folder.open(product, name) for product in products for name in "CD"]
    datasets += [folder.open("ranging"), folder.open("AOD1B")]
    catalogue = Catalogue.from_datasets(map(in_other_units, datasets))
    configuration = Configuration(screening=ALL_RULES)
    days = find_days(catalogue, configuration)
    assert days == find_days(folder, configuration)
    assert_same_day(*(load_day(c, days[2], configuration) for c in (catalogue, folder)))


def test_the_real_day_with_all_its_housekeeping(reference_data):
    folder = reference_data / "l1b" / "grace_2014-01-15"
    catalogue = Catalogue.from_datasets(map(in_other_units, read_all(folder)))
    configuration = Configuration(
        accelerometer={"use": False}, models={"aod": False}, screening=ALL_RULES
    )
    (day,) = find_days(catalogue, configuration)
    assert_same_day(*(load_day(c, day, configuration) for c in (catalogue, Catalogue(folder))))


def test_an_edit_in_place_reaches_the_next_catalogue_only(clean_day):
    datasets = read_all(clean_day)
    first = Catalogue.from_datasets(datasets)
    before = load_day(first, DAY, WITHOUT_AOD).range_rates["range_rate"]
    next(d for d in datasets if d.attrs["product"] == "KBR1B")["range_rate"].values += 1e-6
    second = Catalogue.from_datasets(datasets)
    for catalogue, change in ((second, 1e-6), (first, 0.0)):
        rates = load_day(catalogue, DAY, WITHOUT_AOD).range_rates["range_rate"]
        np.testing.assert_allclose(rates - before, change, atol=1e-15)
    assert fingerprint_of(first, DAY, WITHOUT_AOD) != fingerprint_of(second, DAY, WITHOUT_AOD)


def test_masked_records_are_a_gap(clean_day):
    noon = DAY + np.timedelta64(12, "h")
    datasets = [dataset.where(dataset["time"] < noon) for dataset in read_all(clean_day)]
    data = load_day(Catalogue.from_datasets(datasets), DAY, WITHOUT_AOD)
    assert data.arcs[-1].stop == 8640
    assert (43200, 86400, "KBR1B", "values not finite") in excluded(data)


def test_aod_in_other_units_is_converted(mission):
    mission.aod(0, 1)
    datasets = read_all(mission.folder, "AOD*")
    scaled = [d.assign(c=(1e6 * d["c"]).assign_attrs(units="ppm")) for d in datasets]
    found, expected = (
        load_aod(Catalogue.from_datasets(d), DAY, DAY + 1) for d in (scaled, datasets)
    )
    xr.testing.assert_allclose(found, expected, rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d.assign(xpos=d["xpos"].assign_attrs(units="s")), "xpos is in 's'"),
        (lambda d: d.drop_vars("yvel"), "needs the variable yvel"),
        (lambda d: d.assign_attrs(frame="terrestrial"), "give 'celestial' and 'terrestrial'"),
    ],
)
def test_a_faulty_dataset_is_named_by_its_place(clean_day, edit, message):
    datasets = read_all(clean_day)
    datasets[2] = edit(datasets[2])
    with pytest.raises(InputError, match=rf"^datasets\[2\] \(GNI1B\): .*{message}"):
        load_day(Catalogue.from_datasets(datasets), DAY, WITHOUT_AOD)


@pytest.mark.parametrize(
    ("pattern", "settings", "message"),
    [
        ("nothing", {}, "no Level-1B data"),
        ("*_[CY]_*", {}, "add the datasets of satellite D"),
        ("[GKS]*", {}, r"add the datasets, or .*use = false under \[accelerometer\]"),
        ("*", {}, "no AOD1B dataset for 2019-07-01; add AOD1B to the list"),
        ("*", {"job": {"start": "2020-01-01"}}, "those in the list run from 2019-07-01"),
    ],
)
def test_remedies_speak_of_datasets(clean_day, pattern, settings, message):
    catalogue = Catalogue.from_datasets(read_all(clean_day, pattern))
    with pytest.raises(InputError, match=message) as caught:
        find_days(catalogue, Configuration(**settings))
    assert not any(word in str(caught.value) for word in ("folder", "file", "None", "--"))
