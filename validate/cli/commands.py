"""The ``gracefield validate`` commands. They import what they need, so that --help is quick."""

from pathlib import Path
from typing import Any

import click

from validate.cli import masses, publishing
from validate.cli import options as shared


@click.group(commands=[*masses.COMMANDS, *publishing.COMMANDS])
def validate() -> None:
    """Compute metrics and reports for anyone's model.

    A SOURCE is a coefficient file, a folder of them, a pattern in quotes, or a folder that
    `gracefield solve` wrote. `series` and `grid` also take AOD1B. `mass`, `series`, `map` and
    `report` also take netCDF grids of water, such as mascons or a land model.
    """


@validate.command()
@click.argument("model")
@click.argument("reference")
@click.option(
    "--min-degree", type=shared.DEGREE, default=2, show_default=True, help="First degree."
)
@click.option("--max-degree", type=shared.DEGREE, help="Last degree.  [default: the last of both]")
@click.option("--epoch", metavar="DATE", help="When to evaluate time-variable models.")
@click.option("--restore", is_flag=True, help="First add to each the GAC that lies beside it.")
@shared.as_json
def compare(
    model: str,
    reference: str,
    min_degree: int,
    max_degree: int | None,
    epoch: str | None,
    restore: bool,
    as_json: bool,
) -> None:
    """Print the geoid difference between two models, by degree.

    GM, radius and tide system are reconciled first. A model with trends is evaluated at the time
    of the other one. Series are compared in their common months. Solutions that were made with
    different releases of AOD1B need --restore.
    """
    from gravmodel import evaluate
    from validate.cli import summaries
    from validate.datasets import as_field
    from validate.metrics import spectral
    from validate.series.beside import with_dealiasing
    from validate.series.months import in_same_months

    fields = [as_field(source) for source in (model, reference)]
    if restore:
        fields = [with_dealiasing(field) for field in fields]
    if epoch is not None:
        fields = [evaluate(field, epoch) for field in fields]
    result = spectral.compare(*in_same_months(*fields), min_degree, max_degree)
    if as_json:
        click.echo(summaries.as_json(summaries.comparison_content(result)))
    else:
        click.echo(summaries.comparison_text(result))


@validate.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@shared.processing_options
@shared.one_note
@shared.component
@shared.region_options
@shared.term_options
@click.option("-o", "--output", type=shared.OUTPUT, help="Save the regions' curves: .nc or .csv.")
@click.option("--maps", type=shared.OUTPUT, help="Save each cell's terms and RMS as netCDF.")
@shared.as_json
def series(
    sources: tuple[str, ...], output: Path | None, maps: Path | None, as_json: bool, **options: Any
) -> None:
    """Print the noise, trend and annual signal of a series in regions.

    A single solution needs --reference, and gets the mean and the RMS of its difference.
    """
    from gravmodel.support.files.endings import NETCDF
    from validate import assess, write_curves, write_grid
    from validate.cli import summaries
    from validate.cli.sources import check_outputs, read_series
    from validate.outputs import CSV
    from validate.series.snapshot import snapshot

    check_outputs([(output, NETCDF, CSV), (maps, NETCDF)], [*sources, *options.values()])
    arguments = shared.assessment_from(options)
    chosen = read_series(sources, options)
    if chosen.sizes.get("time", 1) == 1:
        table, cells = snapshot(chosen, **arguments)
        content, text = summaries.snapshot_content(table), summaries.snapshot_text(table)
    else:
        result = assess(chosen, terms=options["terms"], steps=options["steps"], **arguments)
        table, cells = result.regions, result.maps
        content, text = summaries.series_content(result), summaries.series_text(result)
    if output is not None:
        write_curves(table, output)
    if maps is not None:
        write_grid(cells, maps)
    click.echo(summaries.as_json(content) if as_json else text)


@validate.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", type=shared.OUTPUT, required=True, help="The netCDF file to write.")
@click.option(
    "--quantity",
    type=click.Choice(["water_height", "geoid", "pressure"]),
    default="water_height",
    show_default=True,
    help="What the grid holds, in m or Pa.",
)
@shared.processing_options
@shared.one_note
@shared.component
def grid(sources: tuple[str, ...], output: Path, quantity: str, **options: Any) -> None:
    """Write the filtered anomalies as CF netCDF grids, with their noise."""
    from gravmodel.support.files.endings import NETCDF
    from validate import postprocess
    from validate.cli.sources import check_outputs, read_series
    from validate.series.gridding import Cells, write_series
    from validate.series.processing import uncorrected_remark

    check_outputs([(output, NETCDF)], [*sources, *options.values()])
    cells = Cells(options["spacing"], options["love_numbers"], quantity)
    chosen = read_series(sources, options)
    anomalies = postprocess(chosen, shared.processing_from(options))
    write_series(anomalies, cells, output)
    steps = [*anomalies.attrs["processing"].splitlines(), *uncorrected_remark(anomalies)]
    click.echo("".join(f"  - {step}\n" for step in steps) + f"Wrote {output}")


@validate.command()
@click.argument("sources", metavar="[NAME=]SOURCE...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=shared.OUTPUT,
    default="report.html",
    show_default=True,
    help="The page to write.",
)
@click.option("--title", default="Gravity field validation", help="The page's title.")
@click.option("--figures", metavar="DIR", help="Also save each figure there as PDF.")
@click.option("--all-months", is_flag=True, help="Keep months that not all series have.")
@click.option("--table", type=shared.OUTPUT, help="Save the table of our own months: .csv.")
@shared.processing_options
@shared.own_notes
@shared.region_options
@shared.term_options
def report(sources: tuple[str, ...], output: Path, notes: tuple[str, ...], **options: Any) -> None:
    """Write an HTML page that sets several models side by side.

    Each SOURCE is one series or one field, as in: CSR=csr_rl06 ITSG=itsg.zip

    Folders that `gracefield solve` wrote also get a table of their months, with a mark on those
    that stand out, the history of the accelerometers, and their residuals side by side.
    """
    from gravmodel.support.errors import collected_warnings
    from gravmodel.support.files.endings import HTML, check_folder
    from validate import report as write_report
    from validate import select_months
    from validate.cli.sources import check_outputs, notes_for, read_models
    from validate.outputs import CSV

    check_outputs([(output, HTML), (options["table"], CSV)], [*sources, *options.values()])
    if options["figures"]:
        check_folder(options["figures"])
    with collected_warnings(pass_on=True) as remarks:
        arguments = shared.assessment_from(options)
        models = read_models(sources, options["variables"])
    write_report(
        {
            name: select_months(model, options["start"], options["end"])
            for name, model in models.items()
        },
        output,
        tn13=notes_for(models, notes),
        notes=remarks,
        **{
            name: options[name]
            for name in ("title", "figures", "table", "all_months", "terms", "steps")
        },
        **arguments,
    )
    click.echo(f"Wrote {output}")
