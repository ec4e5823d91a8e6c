"""Outline files as users have them. Each good one holds the box 76°W to 50°W, 16°S to 6.5°N."""

import warnings
import zipfile

import numpy as np
import pyogrio
import pytest
import shapefile
import shapely

import validate
from gravmodel import InputError, InputWarning
from tests.validate.test_regions import box_share, ring, share
from validate import Region

CORNERS = [(-76, -16), (-50, -16), (-50, 6.5), (-76, 6.5)]
BOX = shapely.Polygon(CORNERS)


def table(heading, row, corners=CORNERS):
    lines = [row.format(n=n, x=x, y=y, w=-x) for n, (x, y) in enumerate(corners, start=1)]
    return "\n".join([heading, *lines, ""]).lstrip("\n")


def read(tmp_path, text):
    (tmp_path / "basin.csv").write_text(text, "utf-8")
    return validate.read_regions(tmp_path / "basin.csv")


@pytest.mark.parametrize(
    "text",
    [
        table("id,lon,lat", "{n},{x},{y}"),
        table("lon,lat,Remarks", '{x},{y},"checked, twice"'),
        table("Name,Latitude (°N),Height,Longitude [deg]", "Rio Negro #1,{y},,{x}"),
        table('"","POINT_Y","POINT_X"', '"{n}",{y},{x}'),
        table("x,y,decimalLatitude,decimalLongitude", "500000,9000000,{y},{x}"),
        table("Amazon basin, drawn in 2020\n\nLAT\tLONG\ndeg\tdeg", "{y}\t{x}"),
        table("Latitude (deg) Longitude (deg) z", "{y}  {x}  0"),
        table("Geodetic latitude Geodetic longitude", "{y} {x}"),
        table("# id lat lon", "{n} {y} {x}"),
        table("sep=;\nNr;Breite;Länge", "{n};{y};{x}").replace(".", ","),
        table("lat,lon (°W)", "{y},{w}"),
        table("", "{y}N {w}W"),
        table("", "{x:.1f} {y:.1f}").replace(".", ",").replace("-", "−"),
        table("lon,lat,,\n,,,", "{x},{y},,\n,,,"),
        table("Basin 12", "{x} {y} # a corner"),
    ],
)
def test_titles_are_honoured_however_they_are_written(tmp_path, text):
    assert read(tmp_path, text)["basin"].geometry.equals(BOX)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("lon,lat\n#DIV/0!,-16", "{x},{y}"), "line 2: expected a longitude"),
        (table("lon,lat\n#N/A,#N/A", "{x},{y}"), "line 2: expected a longitude"),
        (table("lon,lat\nunknown,unknown", "{x},{y}"), "line 2: expected a longitude"),
        (table("-7b,-16", "{x},{y}"), "line 1: expected a longitude"),
        (table("#VALUE!,-16", "{x},{y}"), "line 1: expected a longitude"),
        (table("lon,lat,z", "{x},{y},1") + ",3,1\n", "line 6: expected a longitude"),
        (table("lon,lat", "{x},{y}") + "NaN,3\n", "line 6: expected a longitude"),
        (table("lon,lat", "{x},{y}") + "-60,5,3,5\n", "line 6: there are 4 values"),
        (table("lon,lat", "{x},{y}") + "-60,95\n", r"line 6: \(-60, 95\) is no"),
        (table("a,b,c", "7,{x},{y}"), "line 1: cannot tell"),
        (table("lon,colatitude", "{x},{y}"), "line 1: cannot tell"),
        (table("lon1,lat1,lon2,lat2", "{x},{y},0,0"), "line 1: several columns"),
        (table("", "{n},{x},{y}"), "count the points"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"basin.csv.*{message}"):
        read(tmp_path, text)


SQUARES = "0 0\n2 0\n2 2\n0 2\n{}5 0\n7 0\n7 2\n5 2\n"


@pytest.mark.parametrize(
    "text",
    [
        "9,1\n" + SQUARES.format("NaN NaN\n"),
        "8\n" + SQUARES.format(">\n"),
        SQUARES.format("0 0\n\n"),
        "part,lon,lat\n1,0,0\n1,2,0\n1,2,2\n1,0,2\n2,5,0\n2,7,0\n2,7,2\n2,5,2\n",
    ],
)
def test_rings_are_parted_within_a_count_and_by_a_column(tmp_path, text):
    expected = shapely.box(0, 0, 2, 2) | shapely.box(5, 0, 7, 2)
    assert read(tmp_path, text)["basin"].geometry.equals(expected)


def test_a_column_of_names_gives_several_regions(tmp_path):
    text = table("basin,lon,lat", "Amazon,{x},{y}") + table("", "Nile,{x},{y}", ring(0, 0, 2, 2))
    assert {name: one.geometry.area for name, one in read(tmp_path, text).items()} == {
        "Amazon": BOX.area,
        "Nile": 4,
    }


def test_many_rings_with_holes_islands_and_repeats(tmp_path):
    squares = [ring(x, y, x + 1, y + 1) for x in range(1, 40, 2) for y in range(1, 40, 2)]
    rings = [*squares, ring(0, 0, 41, 41), ring(1.25, 1.25, 1.75, 1.75), ring(0, 0, 41, 41)]
    region = read(tmp_path, "".join(table(">", "{x} {y}", one) for one in rings))["basin"]
    assert region.geometry.area == pytest.approx(41**2 - 400 + 0.25)
    assert region.mask(1).sum() == pytest.approx(region.geometry.area, rel=1e-5)


@pytest.mark.parametrize(
    ("outline", "way", "expected"),
    [
        (ring(-179, -89, 179, 89), "long", box_share(-89, 89, 358)),
        (ring(0.5, -66, 359.5, 66), "long", box_share(-66, 66, 359)),
        (ring(-175, 50, 175, 85)[::-1], "long", box_share(50, 85, 350)),
        (
            [[x, -60] for x in (-179, -60, 60, 179)] + [[179, 40], [-179, 40]],
            "long",
            box_share(-60, 40, 358),
        ),
        (ring(179, -17, -179, -15), "short", box_share(-17, -15, 2)),
    ],
)
def test_a_box_across_the_whole_map_is_never_a_silent_sliver(outline, way, expected):
    with pytest.warns(InputWarning, match=f"the {way} way round"):
        assert share(Region.from_outline("x", outline)) == pytest.approx(expected)


def test_a_detailed_outline_crosses_the_date_line_in_silence():
    circle = shapely.get_coordinates(shapely.Point(180.1, 60).buffer(8))
    with warnings.catch_warnings(action="error"):
        region = Region.from_outline("x", (circle + np.array([180, 0])) % 360 - [180, 0])
    assert region.geometry.area == pytest.approx(np.pi * 64, rel=0.01)


@pytest.fixture
def shapes(tmp_path):
    with shapefile.Writer(tmp_path / "basins", encoding="cp1252") as writer:
        writer.field("AREA", "N")
        writer.field("RIVER_NAME", "C")
        writer.poly([ring(0, 0, 10, 10)[::-1], ring(2, 2, 4, 4), ring(20, 0, 21, 1)[::-1]])
        writer.record(1, "Paraná")
        writer.poly([CORNERS[::-1]])
        writer.record(2, "Amazon")
    return tmp_path / "basins.shp"


def test_a_shapefile_loose_zipped_or_without_its_table(shapes):
    with zipfile.ZipFile(zipped := shapes.with_name("all.zip"), "w") as archive:
        for file in shapes.parent.glob("basins.*"):
            archive.write(file, f"folder/{file.name.upper()}")
    for path in (shapes, shapes.with_suffix(".shx"), shapes.with_suffix(".dbf"), zipped):
        regions = validate.read_regions(path)
        assert regions["Paraná"].geometry.area == 100 - 4 + 1
        assert regions["Amazon"].geometry.equals(BOX)
    shapes.with_suffix(".dbf").unlink()
    assert list(validate.read_regions(shapes)) == ["basins-1", "basins-2"]


def test_a_cut_shapefile_is_refused(shapes):
    shapes.write_bytes(shapes.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        validate.read_regions(shapes)


def saved(path, shapes, crs="EPSG:4326", **attributes):
    columns = [np.array(values) for values in attributes.values()]
    options = {"crs": crs, "geometry_type": "Polygon", "driver": {".kml": "KML"}.get(path.suffix)}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, list(attributes), **options)
    return path


@pytest.mark.parametrize("ending", ["shp", "gpkg", "kml", "geojson"])
def test_a_circle_round_the_pole_in_a_polar_projection(tmp_path, ending):
    # On this sphere's equal-area projection, an area is what it seems.
    crs = "+proj=laea +lat_0=-90 +R=6371007" if ending in ("shp", "gpkg") else "EPSG:6932"
    cap, square = shapely.Point(0, 0).buffer(2e6, 64), shapely.box(2e6, -3e6, 3e6, 3e6)
    square = square.segmentize(1e5) if ending == "kml" else square
    regions = validate.read_regions(
        saved(tmp_path / f"a.{ending}", [cap, square], crs, name=["cap", "bar"])
    )
    for name, shape in (("cap", cap), ("bar", square)):
        assert share(regions[name]) * 510.07e12 == pytest.approx(shape.area, rel=0.01)


def test_metres_without_a_projection_get_the_true_cause(tmp_path):
    saved(tmp_path / "a.shp", [shapely.box(0, 0, 1e5, 1e5)], "EPSG:3413", name=["box"])
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match=r"a.shp, feature 1: .* its .prj may be missing"):
        validate.read_regions(tmp_path / "a.shp")


def test_rival_attributes_need_a_choice(tmp_path):
    boxes = [shapely.box(x, 0, x + 1, 1) for x in (0, 2, 4)]
    attributes = {"REGION": ["N", "N", "S"], "SUB_NAME": ["a", "b", "c"], "CODE": [7, 8, 8]}
    path = saved(tmp_path / "a.gpkg", boxes, **attributes)
    with pytest.raises(InputError, match="--name-field among REGION, SUB_NAME, CODE"):
        validate.read_regions(path)
    assert list(validate.read_regions(path, "region")) == ["N", "S"]
    assert validate.read_regions(path, "CODE")["8"].geometry.area == 2


def test_a_file_that_points_elsewhere_is_not_followed(tmp_path):
    other = saved(tmp_path / "other.geojson", [BOX], name=["box"])
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    with pytest.raises(InputError, match="not followed"):
        read(tmp_path, f"<OGRVRTDataSource><!-- <kml -->{layer}</OGRVRTDataSource>")


def two_basins(heading, row, closed=True, rings=((100, -75, 120, -70), (130, -78, 160, -72))):
    corners = [(n, ring(*edges)[: 4 + closed]) for n, edges in zip((11, 12), rings, strict=True)]
    rows = [row.format(n=n, x=x, y=y) for n, points in corners for x, y in points]
    return "\n".join([heading, *rows]).lstrip()


FIELDS = (
    "Basins, version 1, 2012\nEach record has 3 fields:\n{}\nLatitude and longitude are in degrees."
)


@pytest.mark.parametrize(
    "text",
    [
        two_basins("id,lon,lat", "{n},{x},{y}", closed=False),
        two_basins("river,lon,lat,z", "{n},{x},{y},{x}"),
        two_basins("long,lat,id,group", "{x},{y},{n},{n}.1"),
        two_basins("", "{x} {y} {n}"),
        two_basins("", "{n} {y} {x}"),
        two_basins(FIELDS.format("Latitude\nLongitude\nID") + "\nEND OF HEADER", "{y} {x} {n}"),
        two_basins(FIELDS.format("1: ID\n2: Latitude\n3: Longitude"), "{n} {y} {x}"),
        two_basins("Some basins\nlat lon basin\n# end of header", "{y} {x} {n}"),
    ],
)
def test_a_column_tells_basins_apart(tmp_path, text):
    bounds = {name: one.geometry.bounds for name, one in read(tmp_path, text).items()}
    assert bounds == {"11": (100, -75, 120, -70), "12": (130, -78, 160, -72)}


NESTED = (0, 0, 9, 9), (2, 2, 4, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (two_basins("river,lon,lat", "{n},{x},{y}", closed=False), "rings are not closed"),
        (two_basins("id,lon,lat", "{n},{x},{y}", rings=NESTED), "12 lies inside 11"),
        (
            two_basins("In latitude and longitude, drawn 2020", "{x} {y}", rings=NESTED),
            "cannot tell",
        ),
    ],
)
def test_what_may_be_read_two_ways_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(("name", "million_km2"), [("Greenland", 2.17), ("antarctica", 12.3)])
def test_the_ice_sheets_are_built_in(name, million_km2):
    assert share(validate.region(name)) * 510 == pytest.approx(million_km2, rel=0.03)


def test_a_spacing_must_divide_the_globe():
    box = validate.region("thar")
    assert box.mask(0.333).shape == box.mask(1 / 3).shape == (540, 1080)
    for spacing in (0.7, 0.35, 0.11, 7):
        with pytest.raises(InputError, match="must divide 180"):
            box.mask(spacing)
