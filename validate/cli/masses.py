"""The commands for users of water and ice: ``validate mass`` and ``validate map``."""

from pathlib import Path
from typing import Any

import click

from validate.cli import options as shared


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option(
    "--region",
    "region_names",
    metavar="NAME",
    multiple=True,
    help="greenland, antarctica, ocean, a name from --basins, or an outline file. May be "
    "repeated.  [default: all of --basins, or else the first three]",
)
@shared.basins
@click.option(
    "--subtract",
    metavar="SOURCE",
    multiple=True,
    help="Take away this model's grids, such as GLDAS.",
)
@shared.variables
@shared.term_options
@click.option("--fill-gaps", is_flag=True, help="Predict the missing months, and mark them.")
@shared.correction_options
@shared.one_note
@click.option(
    "--restore", metavar="SOURCE", help="GAB or GAD, for regions that are parts of the sea."
)
@click.option(
    "--normals",
    metavar="PATTERN",
    multiple=True,
    help="Take the noise of their months from these normal equations. May be repeated.",
)
@click.option("-o", "--output", type=shared.OUTPUT, help="Save the curves: .csv or .nc.")
@click.option("--climatology", type=shared.OUTPUT, help="Save the mean year: .csv or .nc.")
@click.option("--grid", type=shared.OUTPUT, help="Save monthly grids and maps of the terms: .nc.")
@click.option("--figure", type=shared.OUTPUT, help="Draw the curves: .png, .pdf or .svg.")
@click.option(
    "--show",
    type=click.Choice(["mass", "deseasoned", "climatology"], case_sensitive=False),
    default="mass",
    show_default=True,
    help="What the figure shows.",
)
@click.option(
    "--units",
    type=click.Choice(["gt", "cm", "mm"], case_sensitive=False),
    default="gt",
    show_default=True,
    help="Of the table and the figure: Gt, cm of water or mm of sea level.",
)
@shared.as_json
def mass(sources: tuple[str, ...], output: Path | None, as_json: bool, **options: Any) -> None:
    """Estimate the mass of regions over time, with errors.

    Give unfiltered solutions. TN-13, TN-14 and the rates of GIA are needed too, and are looked for
    beside them, where `gracefield fetch` puts them. Land and ocean cells are fitted together,
    which corrects leakage. Grids, such as mascons, are added up as they are.
    """
    from gravmodel import InputError, find_files
    from gravmodel.support.files.endings import FIGURES, NETCDF
    from validate import regional_mass, select_months, write_curves
    from validate.cli import summaries
    from validate.cli.sources import check_outputs
    from validate.grids.reading import as_sources
    from validate.outputs import CSV
    from validate.series.mass import WHOLE_OCEAN

    figure, climatology, grid = (options[name] for name in ("figure", "climatology", "grid"))
    normals = find_files(options["normals"]) if options["normals"] else []
    outputs = [
        (output, NETCDF, CSV),
        (climatology, NETCDF, CSV),
        (grid, NETCDF),
        (figure, *FIGURES),
    ]
    check_outputs(outputs, [*sources, *options.values(), *map(str, normals)])
    defaults = () if options["basins"] else ("greenland", "antarctica", "ocean")
    regions = shared.regions_from(options, defaults, [WHOLE_OCEAN])
    processing = shared.processing_from(options)
    series, *models = as_sources([sources, *options["subtract"]], options["variables"])
    masses = regional_mass(
        select_months(series, options["start"], options["end"]),
        regions,
        processing,
        subtract=models,
        normals=normals,
        **{name: options[name] for name in ("terms", "steps", "fill_gaps", "grid", "love_numbers")},
    )
    if output is not None:
        write_curves(masses, output)
    if climatology is not None:
        if "climatology" not in masses:
            raise InputError("there is no mean year, since no annual term was fitted")
        write_curves(summaries.mean_year(masses), climatology)
    if figure is not None:
        from validate import plot_mass

        plot_mass(masses, figure, units=options["units"], show=options["show"])
    if as_json:
        click.echo(summaries.as_json(summaries.mass_content(masses)))
    else:
        click.echo(summaries.mass_text(masses, options["units"]))


@click.command("map")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", type=shared.OUTPUT, required=True, help="A .png, .pdf or .svg.")
@click.option("--month", metavar="DATE", help="Show this month, such as 2014-01.")
@click.option(
    "--term",
    metavar="NAME",
    help="Show trend, annual_amplitude, annual_phase, residual_rms or another term of the fit in "
    "time.  [default: trend, or the only month]",
)
@click.option(
    "--region",
    "region_names",
    metavar="NAME",
    multiple=True,
    help="north, south, greenland, antarctica, a name from --basins, or an outline file. May be "
    "repeated.  [default: the world]",
)
@shared.basins
@click.option("--limit", type=float, help="The end of an even colour scale.")
@click.option("--title", help="What stands above the map.")
@shared.variables
@shared.term_options
@shared.processing_options
@shared.one_note
def map_(sources: tuple[str, ...], output: Path, **options: Any) -> None:
    """Draw one month, or a term such as the trend, in cm of water.

    SOURCE is a grid, such as that of `validate mass --grid`, or solutions with a filter.
    """
    from gravmodel.support.files.endings import FIGURES
    from validate import plot_map
    from validate.cli.sources import check_outputs, read_series
    from validate.reports.plots.grids import POLES
    from validate.series.mapping import one_map

    check_outputs([(output, *FIGURES)], [*sources, *options.values()])
    views: list[Any] = [name for name in options["region_names"] if name.lower() in POLES]
    if others := [name for name in options["region_names"] if name not in views]:
        views += shared.regions_from(options | {"region_names": others}, ())
    values, title = one_map(
        read_series(sources, options),
        shared.processing_from(options),
        **{k: options[k] for k in ("month", "term", "terms", "steps", "spacing", "love_numbers")},
    )
    title = title if options["title"] is None else options["title"]
    plot_map(values, output, views, title=title, limit=options["limit"])
    click.echo(
        "".join(f"  - {step}\n" for step in values.processing.splitlines()) + f"Wrote {output}"
    )


COMMANDS = [mass, map_]
