"""The ``fetch`` command. It imports what it needs when it runs, so that --help is quick."""

import re
import shlex
from pathlib import Path
from typing import Any

import click

_DATE = click.DateTime(["%Y-%m-%d"])
_FOLDER = click.Path(file_okay=False, path_type=Path)


def _print_locations(context: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted:
        from l1bio.downloads.locations import built_in_table

        click.echo(built_in_table(), nl=False)
        context.exit()


@click.command()
@click.option("--month", type=click.DateTime(["%Y-%m"]), metavar="YYYY-MM", help="Month to solve.")
@click.option("--start", type=_DATE, metavar="DATE", help="First day.")
@click.option("--end", type=_DATE, metavar="DATE", help="Last day (it is included).")
@click.option("-o", "--output", type=_FOLDER, required=True, help="Folder to fill.")
@click.option("--strategy", default="default", metavar="NAME", help="Chain of the configuration.")
@click.option("--max-degree", default=60, show_default=True, metavar="N", help="Its degree.")
@click.option("--ocean-tides", metavar="NAME", help="fes2014b, eot11a or fes2004 (the strategy's).")
@click.option("--laser", is_flag=True, help="Also get and use laser ranging.")
@click.option("--gps", is_flag=True, help="Also get GPS orbits, clocks, biases and antennas.")
@click.option(
    "--level2",
    multiple=True,
    metavar="CENTRE",
    help="Get fields: csr, gfz, jpl, itsg, cost-g, hust, tongji, aiub.",
)
@click.option("--model", multiple=True, metavar="NAME", help="Get a field to compare: eigen-6c4.")
@click.option("--notes", is_flag=True, help="Get TN-13, TN-14 and GIA rates, as --level2 does.")
@click.option("--eop", is_flag=True, help="Get the latest Earth orientation series.")
@click.option("--aoe07", is_flag=True, help="Also get the year's errors of AOD1B.")
@click.option("--skip", multiple=True, metavar="SOURCE", help="Leave out a source of the table.")
@click.option("--dry-run", is_flag=True, help="Print the addresses, and open no connection.")
@click.option(
    "--locations",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    envvar="GRACEFIELD_LOCATIONS",
    help="A TOML file that changes the table of locations.",
)
@click.option(
    "--print-locations",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_locations,
    help="Print the built-in table, and exit.",
)
@click.option("--cache", type=_FOLDER, envvar="GRACEFIELD_CACHE", help="Where models are kept.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, 3600, min_open=True),
    default=60.0,
    metavar="SECONDS",
    help="Longest silence of a server (60).",
)
@click.option(
    "--retries", type=click.IntRange(0, 20), default=3, metavar="N", help="For each file (3)."
)
def fetch(output: Path, **flags: Any) -> None:
    """Download all that `solve` needs for a month, and write the configuration that solves it.

    --start and --end narrow --month or a Level-2 series; alone, they stand in for --month.
    With --level2, --month too only narrows the series.
    Files that are in the folder already are not fetched again, and one that was cut is continued.
    """
    from gravmodel.support.errors import InputError
    from solver import fetching

    try:
        fetched = fetching.fetch(output, **flags, report=click.echo)
    except InputError as error:
        # The function's messages name its arguments, which here are flags.
        message = re.sub(f"`({'|'.join(flags)})`", r"--\1", str(error))
        misused = isinstance(error, fetching.ArgumentError)
        raise (click.UsageError if misused else InputError)(message) from error
    if fetched.configuration:
        arguments = shlex.join([str(output), "--config", str(fetched.configuration)])
        arguments += "" if "static" in fetched.models else " --static FILE"
        click.echo(f"Next:\n  gracefield check {arguments}\n  gracefield solve {arguments} -o out")
