"""What a field says that it is: in files, in others' names, and where fields meet."""

import numpy as np
import pytest
import xarray as xr

import gravmodel
from gravmodel import InputError, InputWarning, filters
from gravmodel.statement import ATTRIBUTES, Statement

CONSTANTS = {"earth_gravity_constant": 3.986004415e14, "radius": 6378136.3}


def field(month="2010-01", full=True, seed=0, tide_system="zero_tide"):
    c, s = np.tril(np.random.default_rng(seed).normal(0, 1e-10, (2, 13, 13)))
    c[:2] = s[:2] = s[:, 0] = 0
    c[[0, 2, 3], 0] += full * np.array([1, -4.841695e-4, 9.57e-7])
    span = {"start": np.datetime64(month), "end": np.datetime64(month) + 1}
    errors = {"sigma_c": abs(s) + 1e-12 * np.tri(13), "sigma_s": abs(s)}
    return gravmodel.make_field(c, s, **CONSTANTS, tide_system=tide_system, **span, **errors)


def much_said():
    change = gravmodel.difference(field(), field("2010-02", seed=1))
    return filters.gaussian(filters.destripe(change), 300).assign_attrs(
        corrections='C20: TN-14\nGIA: =ICE-6G, "D"',
        regularisation="toward GGM05C; with a radius of influence",
        missing_models="ocean tides\nAOD1B",
    )


@pytest.mark.parametrize("name", ["a.gfc", "a.shm", "a.csv", "a.nc", "a.gfc.gz"])
def test_every_format_keeps_the_statement(tmp_path, name):
    gravmodel.write(given := much_said(), tmp_path / name)
    back = gravmodel.read(tmp_path / name)
    assert {key: back.attrs[key] for key in ATTRIBUTES} == {k: given.attrs[k] for k in ATTRIBUTES}
    assert back.attrs["filters"] == "destriping, P4M6\nGaussian smoothing, 300 km"


def test_other_packages_keep_it_too_and_read_our_header(tmp_path):
    given = much_said()
    for back in (
        gravmodel.from_shxarray(gravmodel.to_shxarray(given)),
        gravmodel.from_pyshtools(gravmodel.to_pyshtools(given)),
    ):
        assert Statement.of(back) == Statement.of(given)
    gravmodel.write(given, tmp_path / "a.gfc")
    theirs = pytest.importorskip("pyshtools").shio.read_icgem_gfc(str(tmp_path / "a.gfc"))
    np.testing.assert_array_equal(theirs[0], [given["c"], given["s"]])
    assert theirs[1:] == tuple(CONSTANTS.values())


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("kfilter_DDK3_GSM-2_2010001-2010031.gfc", "filtered (DDK3"),
        ("DDK5/ITSG_n96_2010-01.gfc", "filtered (DDK5"),
        ("own_2010-01_gauss300.gfc", "filtered (gauss300"),
        ("own_2010-01_P4M6_300km.gfc", "filtered (P4M6"),
        ("GRAVIS-2B_2010001-2010031_GFZOP_0600_VDK2_0003.gfc", "filtered (VDK2"),
        ("GSM-2_2010001-2010031_GRFO_CNESG_TSVD_0500.gfc", "regularised"),
        ("ITSG_Kalman_n40_2010-01.gfc", "regularised"),
        ("unfiltered_2010-01.gfc", ""),
        ("no_filter_unconstrained_2010-01.gfc", ""),
    ],
)
def test_names_tell_of_filters_and_constraints(tmp_path, name, said):
    gravmodel.write(field(), tmp_path / name)
    damping = Statement.of(gravmodel.read(tmp_path / name)).damping
    assert damping.startswith(said) if said else not damping


def test_files_of_earlier_releases_tell_it_in_prose(tmp_path):
    steps = "C20 from TN-14; C30 too in 0 of 2 solutions\nGIA of ICE removed\nDDK5 filter, Wbd"
    old = field(full=False).assign_attrs(processing=steps)
    del old.attrs["field_kind"]
    old.to_netcdf(tmp_path / "old.nc")
    stated = Statement.of(gravmodel.read(tmp_path / "old.nc"))
    assert (stated.filters, stated.corrections) == (
        ("DDK5 filter, Wbd",),
        {"C20": "TN-14", "GIA": "ICE"},
    )
    comment = "Made by gracefield 0.1.0, strategy x.\nData:\n- KBR1B\nNot modelled:\n- AOD1B"
    gravmodel.write(field().assign_attrs(comment=comment), tmp_path / "old.gfc")
    assert gravmodel.read(tmp_path / "old.gfc").attrs["missing_models"] == "AOD1B"


def test_the_values_overrule_what_plain_arithmetic_leaves():
    whole, change = field(), field(full=False)
    assert Statement.of(whole.assign(c=change["c"])).kind == "anomaly"
    assert Statement.of(change.assign(c=whole["c"])).kind == "full"
    assert Statement.of(filters.degree_band(whole, 3)).kind == "full"
    with pytest.raises(InputError, match="mixes full fields with anomalies"):
        Statement.of(xr.concat([whole, field("2010-02", full=False)], "time", data_vars="all"))


@pytest.mark.parametrize(
    ("model", "reference", "cause"),
    [
        (field(full=False), field(), "is an anomaly, and unnamed a full field"),
        (filters.gaussian(field(), 300), field(), "mostly the static field"),
        (filters.degree_band(field(), 3), field(), "only one of the full fields"),
        (field().sel(degree=slice(4, None)), field(), "lacks degree 2"),
        (field().sel(order=slice(6)), field(), "lacks order 7"),
    ],
)
def test_a_difference_that_would_mean_nothing_is_refused(model, reference, cause):
    with pytest.raises(InputError, match=cause):
        gravmodel.difference(model, reference)


def test_an_anomaly_holds_no_permanent_tide():
    whole, change = field(), field(full=False, seed=1, tide_system="tide_free")
    assert gravmodel.convert_tide_system(change, "zero_tide")["c"].equals(change["c"])
    less = gravmodel.difference(whole, change)
    np.testing.assert_array_equal(less["c"], whole["c"] - change["c"])
    assert (less.field_kind, less.tide_system) == ("full", "zero_tide")


def test_a_series_takes_one_kind_and_states_what_any_month_lacks(tmp_path):
    gravmodel.write(field(), tmp_path / "a.gfc")
    gravmodel.write(field("2010-02").assign_attrs(missing_models="AOD1B"), tmp_path / "b.gfc")
    with pytest.warns(InputWarning, match="b.gfc: 1 of 2 fields.* without AOD1B"):
        assert gravmodel.read(tmp_path).attrs["missing_models"] == "AOD1B"
    gravmodel.write(filters.gaussian(field("2010-02"), 300), tmp_path / "b.gfc")
    with pytest.raises(InputError, match=r"b.gfc: this is filtered .*a.gfc is unfiltered"):
        gravmodel.read(tmp_path)


def test_units_are_converted_or_refused(tmp_path):
    def scaled(factor, units):
        return plain.assign({key: (plain[key] * factor).assign_attrs(units=units) for key in "cs"})

    plain = field(full=False)
    gravmodel.write(scaled(100, "percent"), tmp_path / "a.gfc")
    np.testing.assert_allclose(gravmodel.read(tmp_path / "a.gfc")["c"], plain["c"])
    gravmodel.write(scaled(1 / 365.25, "day-1"), tmp_path / "a.gfc")
    rate = gravmodel.read(tmp_path / "a.gfc")
    np.testing.assert_allclose(rate["c"], plain["c"], rtol=1e-4)
    assert rate["c"].units == "year-1"
    with pytest.raises(InputError, match=r"a.gfc: .* units 'mm'"):
        gravmodel.write(scaled(6e9, "mm"), tmp_path / "a.gfc")


@pytest.mark.parametrize(
    "apply",
    [
        lambda one: filters.gaussian(one, 1000),
        lambda one: filters.degree_band(one, 4, 10),
        lambda one: filters.destripe(one, "P1M3"),
    ],
)
def test_filters_go_by_labels(apply):
    whole = field(full=False)
    odd = whole.sel(degree=list(range(12, 1, -1))).transpose("order", "degree", ...)
    xr.testing.assert_allclose(
        apply(odd)["c"].reindex_like(odd).transpose(*odd["c"].dims),
        apply(whole)["c"].reindex_like(odd).T,
        atol=0,
    )


def test_a_month_of_a_joined_shxarray_series_keeps_its_own_date():
    flat = gravmodel.to_shxarray(field("2010-06")).drop_vars("time_bounds")
    for start, end, expected in (
        ("2010-06-01", "2010-07-01", "06-01"),
        ("2010-01", "2010-02", "06-16"),
    ):
        back = gravmodel.from_shxarray(flat.assign_attrs(tstart=start, tend=end))
        assert str(back["time_bounds"].values[0])[5:10] == expected


@pytest.mark.parametrize("system", ["tide_free", "zero_tide", "mean_tide"])
def test_a_tide_system_that_is_not_stated_shows_in_c20(system):
    unsaid = gravmodel.convert_tide_system(field(), system).assign_attrs(tide_system="unknown")
    for pair in ((unsaid, field()), (field(), unsaid)):
        assert abs(gravmodel.difference(*pair)["c"]).max() < 1e-18


def test_a_month_that_is_cut_short_spoils_no_series(tmp_path):
    gravmodel.write(field(), tmp_path / "a.gfc")
    gravmodel.write(field("2010-02"), path := tmp_path / "b.gfc")
    path.write_text("".join(path.read_text().splitlines(True)[:-3]))
    with pytest.warns(InputWarning), pytest.raises(InputError, match=r"b.gfc: it lacks C\(12,10\)"):
        gravmodel.read(tmp_path)
