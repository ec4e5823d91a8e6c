"""`gracefield fetch`, against a loopback archive laid out as the real ones are.

The paths here are typed from listings of the servers and from other people's scripts, and never
taken from our table of locations, so that they can disagree with it.
"""

import gzip
import json
import re
import signal
from contextlib import nullcontext
from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest
from click.testing import CliRunner

import gravmodel
import l1bio
from gravmodel.field import constants_of
from gravmodel.formats import pole_tide
from gravmodel.tides import POLE_TIDE_NAMES, build_pole_tide
from l1bio import Catalogue, InputError, InputWarning
from solver.config.loading import load_configuration
from solver.fetching import fetch, sources
from solver.forces.ocean_tide import linear_admittance
from solver.frames import EarthOrientation
from solver.frames.doodson import doodson_multipliers
from solver.main import main
from solver.simulation import Scenario
from tests.gravmodel.helpers import GFC, TN13, TN14, zipped
from tests.l1bio.downloads.archive import WEB_PAGE, bundle, serving

INSTRUMENT = "/isdc-data.gfz.de/grace-fo/Level-1B/JPL/INSTRUMENT/RL04/2019"
AOD = "/isdc-data.gfz.de/grace/Level-1B/GFZ/AOD/RL07/2019"
NOTES = "/isdc-data.gfz.de/grace-fo/DOCUMENTS/TECHNICAL_NOTES"
TIDES = "/ftp.tugraz.at/pub/ITSG/oceanAndAtmosphericTides/models"
ORBITS = "/ftp.tugraz.at/pub/ITSG/satelliteOrbitProducts/operational"
OLD_AOD = "/isdc-data.gfz.de/grace/Level-1B/GFZ/AOD/RL06"
ICGEM = "/icgem.gfz.de/getmodel/gfc"
GOCO = f"{ICGEM}/32ec2884630a02670476f752d2a2bf1c395d8c8d6d768090ed95b4f04b0d5863/GOCO06s.gfc"
CONVENTIONS = "/iers-conventions.obspm.fr/content/chapter6/additional_info"
C04 = "/hpiers.obspm.fr/iers/eop/eopc04/eopc04.1962-now"
FINALS = "/datacenter.iers.org/data/9/finals2000A.all"
GIA = "/www.atmosp.physics.utoronto.ca/~peltier/datasets/Ice6G_C_VM5a"
GIA += "/ICE-6G_High_Res_Stokes_trend.txt.gz"
DAYS = "--month 2019-07 --end 2019-07-02"


def rendered(dataset, path):
    gravmodel.write(dataset, path)
    return path.read_bytes()


def tide_files(tides, model, scratch):
    """Lay a tide model out as TU Graz does, with the admittance that the simulation used."""
    files, pairs = {}, []
    for wave in range(tides.sizes["wave"]):
        one = tides.isel(wave=wave)
        pairs.append([f"{model}_{one['doodson'].item()}_{part}.gfc" for part in ("cos", "sin")])
        for part, name in zip(("cos", "sin"), pairs[-1], strict=True):
            field = gravmodel.make_field(
                one[f"c_{part}"].values, one[f"s_{part}"].values, **constants_of(tides)
            )
            files[name] = rendered(field, scratch / "wave.gfc")
    lines, admittance = linear_admittance(doodson_multipliers(tides["doodson"].values))
    tables = {
        "001fileList": pairs,
        "002doodson": lines.astype(int).astype(str),
        "003admittance": admittance.astype(str),
    }
    for name, rows in tables.items():
        files[f"{model}_{name}.txt"] = "".join(" ".join(row) + "\n" for row in rows).encode()
    return {f"{TIDES}/{model}/{name}": content for name, content in files.items()}


@pytest.fixture(scope="module")
def simulation(simulated):
    scenario = Scenario(days=2, max_degree=6, rates="light", aod_errors=False)
    return simulated(scenario)


@pytest.fixture(scope="module")
def holdings(simulation, tmp_path_factory):
    scratch, files, daily = tmp_path_factory.mktemp("scratch"), {}, {}
    for path in (path for path in simulation.l1b.rglob("*") if path.is_file()):
        name, content = path.name, path.read_bytes()
        if "SOE" in name:
            files[f"{NOTES}/TN-01_SOE.txt"] = content
        elif name.startswith("AOD1B"):
            files[f"{AOD}/{name}.gz"] = gzip.compress(content, 1)
            files[f"{OLD_AOD}/2019/{name.replace('_07.', '_06.')}.gz"] = files[f"{AOD}/{name}.gz"]
        elif "kinematic" in name:
            kind = "covariance" if "Covariance" in name else "kinematicOrbit"
            files[f"{ORBITS}/{name[:9]}/{kind}/2019/{name}.gz"] = gzip.compress(content, 1)
        else:
            daily.setdefault(name[6:16], {})[name] = content
    for day, members in daily.items():
        files[f"{INSTRUMENT}/gracefo_1B_{day}_RL04.ascii.noLRI.tgz"] = bundle(members)
        name = f"ACT1B_{day}_D_04.txt"
        hybrid = {name.replace("ACT", "ACH"): members[name].replace(b"ACT1B", b"ACH1B")}
        files[f"{INSTRUMENT}/gracefo_1B_{day}_RL04.ascii.ACX.tgz"] = bundle(hybrid)
    tides = gravmodel.read(simulation.ocean_tides)
    # The simulated Earth has neither of these two tides.
    air = tides.isel(wave=tides["darwin"] == "M2").map(lambda values: values * 0, keep_attrs=True)
    pole = build_pole_tide({name: np.zeros((3, 3)) for name in POLE_TIDE_NAMES})
    l1bio.write(air, scratch / "air.asc.gz")
    waves = tide_files(tides, "EOT11a_OCN", scratch)
    others = {
        GIA: gzip.compress(b"2 0 1e-11 0\n2 1 0 0\n2 2 0 0\n"),
        f"{NOTES}/TN-14_C30_C20_SLR_GSFC.txt": TN14.encode(),
        f"{NOTES}/TN-13_GEOC_CSR_RL06.txt": TN13.encode(),
        GOCO: simulation.apriori.read_bytes(),
        f"{OLD_AOD}/TIDES/AOD1B_ATM_M2_06.asc.gz": (scratch / "air.asc.gz").read_bytes(),
        f"{TIDES}/EOT11a_OCN/EOT11a_OCN.zip": zipped({Path(k).name: v for k, v in waves.items()}),
        f"{CONVENTIONS}/desaiscopolecoef.txt.gz": gzip.compress(b"".join(pole_tide.render(pole))),
    }
    files |= tide_files(tides, "FES2014b_OCN", scratch) | tide_files(air, "TiME22_ATM", scratch)
    return files | others


@pytest.fixture(autouse=True)
def archive(monkeypatch, tmp_path, holdings):
    with serving(monkeypatch) as server:
        server.files = dict(holdings)
        monkeypatch.setenv("GRACEFIELD_LOCATIONS", str(server.write_table(tmp_path / "table.toml")))
        monkeypatch.setenv("GRACEFIELD_CACHE", str(tmp_path / "cache"))
        monkeypatch.chdir(tmp_path)
        yield server


def run(command, code=0):
    result = CliRunner().invoke(main, command, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def test_fetch_solve_and_report_run_in_turn(simulation):
    # The strategy is chosen for its speed.
    output = run(f"fetch {DAYS} --max-degree 6 --strategy whu-nom -o first")
    assert re.search("gps-orbits +4 not in the archive", output)
    assert len(list(Path("first/kinematic").glob("*Covariance*"))) == 4
    Path("first").rename("data")
    # The paper's mean pole is not the simulated Earth's, which would put 0.8 mm into C21 and S21.
    config, papers = Path("data/config.toml"), b'mean_pole = "iers2010"'
    assert papers in config.read_bytes()
    config.write_bytes(config.read_bytes().replace(papers, b'mean_pole = "linear"'))
    run("solve data --config data/config.toml -o out")
    run("validate report out/solution.gfc -o report.html")

    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["days"] == ["2019-07-01", "2019-07-02"] and not summary["missing_models"]
    assert sum("kinematic orbit" in line for line in summary["sources"]) == 2
    assert "<img" in Path("report.html").read_text() or "<svg" in Path("report.html").read_text()
    error, signal = (
        json.loads(run(["validate", "compare", str(field), str(simulation.truth), "--json"]))
        for field in ("out/solution.gfc", simulation.apriori)
    )
    assert error["cumulative_geoid_mm"] < 0.2 * signal["cumulative_geoid_mm"]


def test_a_month_with_missing_days(archive):
    aod = archive.files[f"{AOD}/AOD1B_2019-07-01_X_07.asc.gz"]
    for day in np.arange("2019-07-04", "2019-08-01", dtype="M8[D]"):
        archive.files[f"{AOD}/AOD1B_{day}_X_07.asc.gz"] = aod
    output = run("fetch --month 2019-07 -o data", code=1)
    assert re.search(r"grace-fo +2 downloaded, 29 not in the archive", output)
    assert "there is no AOD1B_2019-08-01_X_07.asc.gz" in output.partition("Error")[2]
    assert not Path("data/config.toml").exists()

    archive.files[f"{AOD}/AOD1B_2019-08-01_X_07.asc.gz"] = aod
    assert "1 downloaded, 31 at hand" in run("fetch --month 2019-07 -o data")
    assert str(load_configuration("data/config.toml").job.end) == "2019-07-31"


def test_a_failed_source_can_be_skipped_and_an_edited_configuration_is_kept(archive):
    archive.faults[f"{AOD}/AOD1B_2019-07-02_X_07.asc.gz"] = [WEB_PAGE] * 4
    assert "web page" in run(f"fetch {DAYS} -o data", code=1)
    Path("data/config.toml").write_text("# mine")
    for _ in range(2):
        assert "config-2.toml" in run(f"fetch {DAYS} -o data --skip aod1b --strategy hust2024")
    assert Path("data/config.toml").read_text() == "# mine"
    configuration = load_configuration("data/config-2.toml")
    assert (configuration.name, configuration.models.aod) == ("hust2024", False)


def test_a_model_that_is_cut_at_the_end_of_a_line_is_noticed(archive):
    lines = archive.files[GOCO].splitlines(keepends=True)
    archive.files[GOCO] = b"".join(lines[:-40])
    assert re.search("Warning: .*GOCO06s.gfc.*cut short", run(f"fetch {DAYS} -o data"))


def test_a_tide_model_that_lacks_a_wave_is_refused(archive):
    del archive.files[f"{TIDES}/FES2014b_OCN/FES2014b_OCN_255.555_sin.gfc"]
    assert "255.555 is missing" in run(f"fetch {DAYS} -o data", code=1).partition("Error")[2]


def test_an_archive_that_drops_every_connection_sends_each_byte_once(archive):
    archive.ranges, archive.share = True, 0.4
    fetched = fetch("data", "2019-07", end="2019-07-02", retries=0)
    held = {Path(path).name: archive.files[path] for path in archive.sent if path in archive.files}
    files = [path for path in Path("data").rglob("*") if path.is_file()]
    assert {f.name: f.read_bytes() for f in files if f != fetched.configuration} == held
    assert archive.sent == {path: len(archive.content(path)) for path in archive.sent}
    assert min(map(archive.requests.count, archive.sent)) == 3


def test_sigterm_leaves_only_what_the_next_run_takes_up(archive, monkeypatch):
    archive.ranges, archive.share, path = True, 0.4, f"{NOTES}/TN-14_C30_C20_SLR_GSFC.txt"

    def terminate_within(name):
        return lambda *_: signal.raise_signal(signal.SIGTERM) if "TN-14" in name else None

    with monkeypatch.context() as patch:
        patch.setattr(sources, "transfer_bar", lambda: nullcontext(terminate_within))
        run("fetch --notes -o data", code=143)
    assert list(Path().rglob("*.partial"))
    run("fetch --notes -o data")
    assert archive.sent[path] == len(TN14) and not list(Path().rglob("*.partial*"))


def test_a_model_that_fails_stops_the_run_before_the_data(archive):
    del archive.files[GOCO]
    assert "there is no GOCO06s.gfc" in run(f"fetch {DAYS} -o data", code=1)
    assert not [path for path in archive.requests if "Level-1B" in path]


def test_a_paper_brings_its_own_models(archive):
    days = {"month": "2019-07", "end": "2019-07-02"}
    models = fetch("data", **days, strategy="hust2024").models
    assert (models["static"].name, models["ocean_tides"].name) == ("GOCO06s.gfc", "EOT11a_OCN.zip")
    with pytest.warns(InputWarning) as caught:
        fetched = fetch("data", **days, strategy="tongji2018", ocean_tides="fes2014b")
    said = "\n".join(str(warning.message) for warning in caught)
    assert (
        re.search("Tongji-Grace02s.*GOCO06s.gfc stands in", said) and "release 07 of AOD1B" in said
    )
    assert fetched.models["ocean_tides"].name == "FES2014b"
    assert fetched.models["atmospheric_tides"].name.startswith("AOD1B_ATM")
    assert all(path.name.endswith("_06.asc.gz") for path in fetched.files["aod1b"])


def orientation_lines(path, *starts):
    lines = Path(path).read_bytes().splitlines(keepends=True)
    return b"".join(line for line in lines if line.startswith(starts))


@pytest.fixture
def old_installation(archive, monkeypatch):
    Path("2018.txt").write_bytes(orientation_lines(astropy_iers_data.IERS_B_FILE, b"2018"))
    load = EarthOrientation.load
    monkeypatch.setattr(EarthOrientation, "load", lambda path="2018.txt": load(path))
    archive.files[FINALS] = orientation_lines(astropy_iers_data.IERS_A_FILE, b"19")


def test_days_beyond_the_installed_orientation_bring_a_fresh_series(archive, old_installation):
    archive.files[C04] = orientation_lines(astropy_iers_data.IERS_B_FILE, b"2019")
    run(f"fetch {DAYS} -o data")
    path = load_configuration("data/config.toml").models.earth_orientation
    assert path.read_bytes() == archive.files[C04]


def test_bulletin_a_serves_the_newest_month(archive, old_installation):
    archive.files[C04] = orientation_lines(astropy_iers_data.IERS_B_FILE, b"2019   5")
    run(f"fetch {DAYS} -o data")
    table = EarthOrientation.load(load_configuration("data/config.toml").models.earth_orientation)
    assert "to 2019-05-31, then Bulletin A" in table.description and table.last_date == "2019-12-31"
    noon = np.array(["2019-07-01T12"], "M8[ns]")
    final = EarthOrientation.load(None).interpolate(noon)
    np.testing.assert_allclose(table.interpolate(noon)[:, :2], final[:, :2], rtol=0, atol=1e-9)

    archive.files[FINALS] = orientation_lines(astropy_iers_data.IERS_A_FILE, b"19 6")
    assert "known until 2019-06-30" in run(f"fetch {DAYS} -o other", code=1)


@pytest.mark.parametrize(
    ("centre", "address"),
    [("COST-G", "02_COST-G_/Grace-Grace-FO_RL02.1"), ("HUST", "03_other/HUST/HUST-Grace2024/n96")],
)
def test_a_zip_file_from_icgem_reads_as_a_series(archive, centre, address):
    names = [
        f"GSM-2_{days}_GRFO_COSTG_BF01_0201.gfc" for days in ("2019001-2019031", "2019182-2019212")
    ]
    archive.files[f"/icgem.gfz.de/getseries/{address}"] = zipped(dict.fromkeys(names, GFC))
    run(f"fetch --level2 {centre} -o data")
    series = gravmodel.read(f"data/level2/{centre.lower()}")
    assert series["time"].dt.month.values.tolist() == [1, 7]


def test_a_model_for_comparison_comes_alone(archive):
    digest = "7fd8fe44aa1518cd79ca84300aef4b41ddb2364aef9e82b7cdaabdb60a9053f1"
    archive.files[f"{ICGEM}/{digest}/EIGEN-6C4.gfc"] = archive.files[GOCO]
    run("fetch --model EIGEN-6C4 -o data")
    assert [path.name for path in Path("data").rglob("*.*")] == ["EIGEN-6C4.gfc"]


def test_level2_and_notes_bring_no_level1b(archive, reference_data):
    for path in reference_data.glob("level2/csr_rl06/GSM-2_2002*"):
        archive.files[f"/isdc-data.gfz.de/grace/Level-2/CSR/RL06/{path.name}"] = path.read_bytes()
    for path in reference_data.glob("level2/low_degree/*"):
        archive.files[f"{NOTES}/{path.name}"] = path.read_bytes()
    archive.files[GIA] = next(reference_data.glob("level2/gia/ICE*")).read_bytes()
    run("fetch --level2 CSR --month 2002-05 -o data")
    found = {folder.name: len(list(folder.rglob("*.*"))) for folder in Path("data").iterdir()}
    assert found == {"level2": 1, "notes": 4}
    run("fetch --level2 CSR --start 2002-05-01 --end 2002-09-30 -o data")
    output = run("validate mass data/level2/csr --region greenland --max-degree 8")
    assert all(name in output for name in ("TN-14", "TN-13_GEOC_CSR_RL06.3", "ICE-6G"))


def test_check_finds_no_fault_with_the_tides_of_rl06_or_with_ach1b(archive):
    run(f"fetch {DAYS} --max-degree 6 --strategy tongji2018 -o data")
    output = run("check data --config data/config.toml")
    assert "passed over" not in output and "GRACE-D runs on" not in output
    for path in Path("data").rglob("*ACX*"):
        path.unlink()
    assert "on 2 day(s), GRACE-D runs on ACT1B" in run("check data --config data/config.toml")


def test_a_real_grace_day_with_gps_products(archive, reference_data):
    members = {p.name: p.read_bytes() for p in reference_data.glob("l1b/grace_2014-01-15/KBR1B*")}
    address = (
        "/isdc-data.gfz.de/grace/Level-1B/JPL/INSTRUMENT/RL02/2014/grace_1B_2014-01-15_02.tar.gz"
    )
    archive.files[address] = bundle(members)
    orbit = next(reference_data.glob("gps_2010-07-27/COD*")).read_bytes()
    archive.files["/www.aiub.unibe.ch/download/CODE/2014/COD17753.EPH.Z"] = orbit
    output = run("fetch --month 2014-01 --gps --skip aod1b -o data", code=1)
    assert "gps-clocks" in output.partition("Error")[2]
    assert Path("data/gps/COD17753.EPH.Z").read_bytes() == orbit
    run("fetch --month 2014-01 --skip aod1b -o data")
    assert Catalogue("data").days("KBR1B") == [np.datetime64("2014-01-15")]


def test_a_dry_run_connects_to_nothing_and_writes_nothing(archive):
    output = run("fetch --month 2008-07 --gps --aoe07 --dry-run -o data")
    for name in ("grace_1B_2008-07-31_02.tar.gz", "AOD1B_2008-08-01", "COD14862.CLK.Z", ".atx"):
        assert name in output
    assert "isdc-data.gfz.de/future_missions/esaesm/AOe07/mtm_2008_AOe07.tar.gz" in output
    assert "GRACE-2/covariance/2008/GRACE-2_kinematicOrbitCovariance_2008-07-01.txt.gz" in output
    assert "gracefo" not in output and not archive.requests and not Path("data").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give --month"),
        ("--start 2019-07-01", "both --start and --end"),
        ("--month 2019-07 --start 2019-08-01", "no day is left"),
        ("--month 2018-02", "neither mission"),
        ("--month 2017-12", "neither mission"),
        ("--month 2008-07 --laser", "only GRACE-FO"),
        ("--month 2019-07 --strategy hust", 'did you mean "hust2024"'),
        ("--month 2019-07 --max-degree 1", "max_degree"),
        ("--month 2019-07 --ocean-tides fes2014", 'did you mean "fes2014b"'),
        ("--month 2019-07 --skip aod", 'did you mean "aod1b"'),
        ("--month 2024-07 --aoe07", "--aoe07 ends on 2020-12-31"),
        ("--level2 nasa", "choose from csr, gfz, jpl, itsg"),
    ],
)
def test_wrong_flags_are_refused_before_any_download(archive, flags, message):
    result = CliRunner().invoke(main, f"fetch -o data {flags}", catch_exceptions=False)
    assert result.exit_code and message in result.output and not archive.requests


def test_the_function_does_what_the_command_does(capsys):
    fetched = fetch("data", np.datetime64("2019-07"), end="2019-07-02", skip="aod1b", max_degree=6)
    assert not capsys.readouterr().out
    run(f"fetch {DAYS} --skip aod1b --max-degree 6 -o other")
    assert fetched.configuration.read_text() == Path("other/config.toml").read_text()
    assert fetched.models["static"].samefile(
        load_configuration(fetched.configuration).models.static
    )
    files = {path.relative_to("data") for paths in fetched.files.values() for path in paths}
    others = {path.relative_to("other") for path in Path("other").rglob("*") if path.is_file()}
    assert files == others - {Path("config.toml")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"month": None}, "give `month`"),
        ({"month": "July"}, '`month` must be like "2019-07"'),
        ({"end": "2019-07"}, '`end` must be like "2019-07-31"'),
        ({"start": np.datetime64("NaT")}, "`start` must be like"),
        ({"laser": "no"}, "`laser` must be True or False"),
        ({"ocean_tides": Path("fes.dat")}, "`ocean_tides` must be a name"),
        ({"level2": [96]}, "`level2` must be a name"),
        ({"timeout": float("nan")}, "`timeout` must be over 0"),
        ({"retries": -1}, "`retries` must be a whole number"),
        ({"output": "table.toml"}, "`output` must be a folder"),
        ({"locations": "absent.toml"}, r"absent\.toml: there is no such file"),
    ],
)
def test_wrong_arguments_are_refused_before_any_download(archive, arguments, message):
    with pytest.raises(InputError, match=message):
        fetch(**{"output": "data", "month": "2019-07"} | arguments)
    assert not archive.requests and not Path("data").exists()
