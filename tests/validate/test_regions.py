import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import validate
from gravmodel.geography.cells import cell_areas
from gravmodel.support.errors import InputError, InputWarning
from validate import Region


def share(region, spacing=2.0):
    areas = cell_areas(spacing) * np.ones_like(region.mask(spacing))
    return np.average(region.mask(spacing), weights=areas)


def box_share(south, north, width):
    return width / 360 * (np.sin(np.radians(north)) - np.sin(np.radians(south))) / 2


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


@given(st.floats(-360, 360), st.floats(0.1, 359), st.floats(-90, 80), st.floats(0.1, 10))
def test_a_box_has_its_exact_area_wherever_it_lies(west, width, south, height):
    region = Region.from_box("box", south, south + height, west, west + width)
    assert share(region, 5) == pytest.approx(box_share(south, south + height, width), rel=1e-6)


@pytest.mark.parametrize(
    ("outline", "expected"),
    [
        (ring(170, 0, -170, 10), box_share(0, 10, 20)),
        (ring(170, 0, 190, 10), box_share(0, 10, 20)),
        (ring(350, 0, 10, 10)[::-1], box_share(0, 10, 20)),
        (ring(-180, -90, 180, -60), box_share(-90, -60, 360)),
        (ring(-180, -20, 180, 20), box_share(-20, 20, 360)),
        (ring(0, -90, 360, 90), 1),
        ([[x, -70] for x in range(-180, 181, 30)], box_share(-90, -70, 360)),
        ([[x, 75] for x in range(350, 0, -20)], box_share(75, 90, 360)),
        (
            [[x, -70] for x in range(-180, 181, 30)] + [[180, -90], [-180, -90]],
            box_share(-90, -70, 360),
        ),
    ],
)
def test_the_date_line_and_the_poles(outline, expected):
    assert share(Region.from_outline("x", outline)) == pytest.approx(expected)


def test_an_ambiguous_edge_is_said_aloud():
    with pytest.warns(InputWarning, match="short way"):
        Region.from_outline("x", ring(-100, 0, 100, 10))


def test_geojson_with_holes_parts_and_points(tmp_path):
    geometries = [
        ("a", "Polygon", [ring(170, 0, -170, 20), ring(-178, 4, -172, 8)]),
        ("b", "MultiPolygon", [[ring(0, 0, 4, 4)], [ring(10, 0, 14, 4)]]),
        ("b", "Polygon", [[[*point, 100] for point in ring(20, 0, 24, 4)]]),
        ("gauge", "Point", [0, 0]),
    ]
    features = [
        {
            "type": "Feature",
            "properties": {"NAME": name},
            "geometry": {"type": kind, "coordinates": points},
        }
        for name, kind, points in geometries
    ]
    (tmp_path / "r.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features}), "utf-8-sig"
    )
    with pytest.warns(InputWarning, match="gauge"):
        regions = validate.read_regions(tmp_path / "r.geojson")
    assert share(regions["a"]) == pytest.approx(box_share(0, 20, 20) - box_share(4, 8, 6))
    assert share(regions["b"]) == pytest.approx(box_share(0, 4, 12))


@pytest.mark.parametrize(
    "text",
    [
        "4\n0 0\n20 0\n20 10\n0 10\n4\n2 2\n4 2\n4 4\n2 4\n",
        '4,1 "outer"\r\n0,0\r\n20,0\r\n20,10\r\n0,10\r\n4,0\r\n2,2\r\n4,2\r\n4,4\r\n2,4\r\n',
        "# basin\n> outer\n0 0\n20 0\n20 10\n0 10\n> hole\n2 2\n4 2\n4 4\n2 4",
        "lat,lon\n0,0\n0,20\n10,20\n10,0\nNaN,NaN\n2,2\n2,4\n4,4\n4,2\n\n",
        "lon;lat\n0,0;0\n20,0;0\n20;10\n0;10\nNaN;NaN\n2;2\n4;2\n4;4\n2;4\n",
    ],
)
def test_outline_files_as_people_save_them(tmp_path, text):
    (tmp_path / "basin.txt").write_bytes(text.encode())
    region = validate.read_regions(tmp_path / "basin.txt")["basin"]
    assert share(region) == pytest.approx(box_share(0, 10, 20) - box_share(2, 4, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0\n1 x\n", "line 2"),
        ("5\n0 0\n1 0\n1 1\n", "line 1.*count"),
        ("0 100\n1 100\n1 101\n", "in that order"),
        ("0 0\n1 1\n2 2\n", "no area"),
        ('{"type": "Polygon",\n', "line 2.*JSON"),
        ('{"type": "Polygon", "coordinates": [[1, 2, 3]]}', "invalid Point"),
        ('{"type": "FeatureCollection", "features": [3]}', "feature 1"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no Polygon"),
    ],
)
def test_faulty_outlines_name_the_file_and_the_place(tmp_path, text, message):
    (tmp_path / "basin.txt").write_text(text)
    with pytest.raises(InputError, match=f"basin.txt.*{message}"):
        validate.read_regions(tmp_path / "basin.txt")


def test_real_outlines_have_their_known_areas(reference_data):
    basins = validate.read_regions(reference_data / "regions/basins_rivbas.json")
    greenland = validate.read_regions(reference_data / "regions/greenland.bln")["greenland"]
    assert len(basins) == 100
    assert share(basins["Amazonas"]) * 510 == pytest.approx(5.9, rel=0.03)
    assert share(greenland) * 510 == pytest.approx(2.17, rel=0.06)
    with pytest.raises(InputError, match="Did you mean 'Amazonas'"):
        validate.region("amazon", basins)


def test_the_ocean_and_its_buffers():
    assert share(validate.region("ocean-0km"), 1) == pytest.approx(0.71, abs=0.01)
    masks = [validate.region(name).mask() for name in ("ocean-0km", "Ocean", "ocean-aiub")]
    # Paris, the Caspian Sea, 100 km and 650 km off Namibia, and the Pacific at the date line.
    places = [(48.5, 2.5), (42.5, 50.5), (-23.5, 13.5), (-23.5, 7.5), (35.5, 179.5)]
    found = [[int(mask.sel(lat=lat, lon=lon)) for mask in masks] for lat, lon in places]
    assert found == [[0, 0, 0], [0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 1, 1]]
