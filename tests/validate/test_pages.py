import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import validate
from gravmodel import InputWarning
from tests.validate.helpers import made_up_solution, random_field, random_series
from validate.reports.plots.views import POLAR_REACH, polar_maps

NAMES = ["<b>x</b>", r"_$\frac$ & co"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)

    def figure_text(self):
        drawings = [one.partition(",")[2] for one in self.addresses if "svg+xml" in one[:20]]
        trees = [ElementTree.fromstring(base64.b64decode(drawing)) for drawing in drawings]
        return {text for tree in trees for text in tree.itertext()}

    def assert_plain_and_self_contained(self):
        assert not self.tags & {"b", "script", "link", "iframe"}
        assert all(address.startswith(("data:", "#")) for address in self.addresses)


@pytest.mark.slow
def test_series_are_ranked_and_names_stay_text(tmp_path):
    noisy, quiet = random_series(31, 10), random_series(30, seed=1)
    quiet["s"] *= 0.1
    models = dict(zip(NAMES, (noisy, quiet), strict=True))
    regions = ["sahara", validate.Region.from_box("<b>$^$</b>", 0, 20, 0, 20)]
    with pytest.warns(InputWarning) as caught:
        validate.report(models, tmp_path / "r.html", regions, spacing=10, slr=quiet)
    page = Page(tmp_path / "r.html")
    page.assert_plain_and_self_contained()
    assert [text for text in page.text if text in NAMES][:2] == NAMES[::-1]
    assert {*NAMES, "<b>$^$</b>", "SLR"} <= page.figure_text()
    messages = [str(warning.message) for warning in caught]
    assert "1 of 31 solutions are left out" in messages[0]
    assert messages[0].endswith("2007-07")
    assert "solutions left out, since another series lacks them: 2007-07" in page.text
    assert "Difference (cm)" in page.figure_text()
    assert "Gt" not in " ".join([*page.text, *page.figure_text()])
    captions = " ".join(page.text)
    assert "of the poles" in captions
    assert f"Trend of water height: the difference to {NAMES[0]}" in captions
    assert "cut at degree 8" in messages[1]
    assert set(messages) <= set(page.text)


@pytest.mark.parametrize("pole", [1, -1])
def test_a_polar_view_puts_the_coasts_on_their_cells(pole):
    name = "greenland" if pole > 0 else "antarctica"
    mask = validate.region(name).mask()
    axes = polar_maps({name: mask}, "").axes[pole < 0]
    pixels, coast = axes.images[0].get_array(), axes.lines[0].get_xydata()
    rows, columns = np.nonzero(np.hypot(*np.gradient(pixels.filled(0))) > 0.2)
    edge = (np.column_stack([columns, rows]) + 0.5) * 2 / len(pixels) - 1
    distances = np.nanmin(np.linalg.norm(edge[::20, None] - coast / POLAR_REACH, axis=-1), axis=1)
    assert np.median(distances) < 0.03


@pytest.mark.slow
def test_single_fields_are_compared_with_a_reference(tmp_path):
    reference = random_field(8)
    models = {"far": random_field(8, 1), "same": reference}
    steps = validate.Processing(reference=reference, gauss_km=300)
    validate.report(models, tmp_path / "r.html", ["thar"], steps, figures=tmp_path / "figures")
    text = Page(tmp_path / "r.html").text
    total = validate.compare(models["far"], reference)["cumulative_geoid"].item() * 1e3
    assert text.index("same") < text.index("far") == text.index(f"{total:#.4g}") - 1
    assert (tmp_path / "figures/spectra.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_the_page_of_a_solution_shows_every_part(tmp_path):
    solution, apriori, truth = made_up_solution()
    validate.solution_report(solution, tmp_path / "s.html", apriori, truth)
    page = Page(tmp_path / "s.html")
    page.assert_plain_and_self_contained()
    error = validate.compare(solution, truth)["cumulative_geoid"].item() * 1e3
    shown = {"<script>gap</script>", "ocean tides", "22.00", "5500", f"{error:#.4g} mm", "Weights"}
    assert shown <= set(page.text)
    assert {"Cycles per revolution", "Satellite A, z"} <= page.figure_text()


def test_a_solution_with_empty_parts_still_gets_its_page(tmp_path):
    solution = made_up_solution()[0].isel(exclusion=[], arc=[0], epoch=slice(5))
    solution = solution.drop_vars(["sigma_c", "sigma_s", "contribution_c", "position"])
    solution["laser_rate_residual"] *= np.nan
    validate.solution_report(solution, tmp_path / "s.html")
    text = " ".join(Page(tmp_path / "s.html").text)
    assert "Nothing was excluded." in text
    assert "has no spectrum" in text
    assert "Laser" not in text


def test_the_recovery_figure_copes_with_no_error_at_all(tmp_path):
    solution, apriori, _ = made_up_solution(32)
    validate.plot_recovery(solution, apriori, solution, tmp_path / "recovery.png")
    assert (tmp_path / "recovery.png").read_bytes().startswith(b"\x89PNG")
