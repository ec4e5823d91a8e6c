"""The page of a ranking of models against Level-1B data."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike
from validate.reports.pages.page import Page, written_page
from validate.reports.plots.style import COLOURS, literal, panels
from validate.reports.plots.track import track_caption, track_maps
from validate.reports.rankings import FLATTERED, ranking_table, verdict

_DRAWN = 15


def ranking_report(ranking: xr.Dataset, path: PathLike) -> None:
    """Write the self-contained HTML page of a ranking.

    Parameters
    ----------
    ranking
        What `solver.rank` returned.
    path
        The page to write.
    """
    if not isinstance(ranking, xr.Dataset) or "gain" not in ranking:
        raise InputError("the ranking must be what `solver.rank` returns")
    notes = ranking.attrs["warnings"].splitlines()
    with written_page(path, "Gravity models against Level-1B data", notes=notes) as page:
        _ranking(page, ranking)
        _residuals(page, ranking)
        page.section("Background models")
        page.items(ranking.attrs["models"].splitlines())


def _ranking(page: Page, ranking: xr.Dataset) -> None:
    days, about = np.datetime_as_string(ranking["day"].to_numpy(), "D"), ranking.attrs
    span = days[0] if len(days) == 1 else f"{len(days)} days from {days[0]} to {days[-1]}"
    page.section("Ranking")
    page.paragraph(
        f"The data of {span}, weighted by the strategy {about['strategy']}, test degrees "
        f"{about['min_degree']} to {about['max_degree']} of each model against the static field "
        f"{about['static']}. The gain is the fall of the weighted square sum of the residuals. "
        "The amplitude is the factor on the model's signal that fits the data best. It is one for "
        "a model that is right, and less for one that holds noise."
    )
    for sentence in verdict(ranking):
        page.paragraph(sentence)
    shown = ranking.isel(model=slice(_DRAWN))
    caption = f"The best {shown.sizes['model']} of {ranking.sizes['model']}, with one sigma."
    page.figure("ranking", _scores(shown), caption)
    page.table(ranking_table(ranking))
    if ranking["same_days"].any():
        page.paragraph(FLATTERED)


def _scores(ranking: xr.Dataset) -> Figure:
    places = -np.arange(ranking.sizes["model"])
    figure, (gains, amplitudes) = panels(2, 2, 0.6 + 0.22 * len(places))
    gains.barh(places, ranking["gain"], color=COLOURS[0])
    gains.set_yticks(places, [literal(name, 60) for name in ranking["model"].to_numpy()])
    amplitudes.axvline(1, color="#666666", linewidth=0.8)
    amplitudes.errorbar(ranking["amplitude"], places, xerr=ranking["amplitude_sigma"], fmt="o")
    amplitudes.set_yticks(places, [])
    for axes, label in ((gains, "Gain"), (amplitudes, "Amplitude")):
        axes.set(xlabel=label, ylim=(places[-1] - 0.6, 0.6))
    return figure


def _residuals(page: Page, ranking: xr.Dataset) -> None:
    page.section("Residuals along the track")
    if "range_rate_residual" not in ranking:
        page.paragraph("No range rates were used.")
        return
    band = ranking.attrs["min_degree"], ranking.attrs["max_degree"]
    residuals = {
        f"Against {'the ' * (index == 0)}{item['field'].item()}": item
        for index, item in enumerate(ranking["range_rate_residual"])
    }
    page.figure("track", track_maps(residuals, ranking, band), track_caption(band))
