"""The solver's commands. Each imports what it needs when it runs, so that --help is quick."""

import json
from collections.abc import Callable
from datetime import datetime
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from solver.config.names import strategy_names

if TYPE_CHECKING:
    from solver.config.schema import Configuration

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_MODEL = click.Path(exists=True, path_type=Path)
_DATE = click.DateTime(["%Y-%m-%d"])
_FILE_ENDINGS = {".gfc", ".nc", ".csv", ".html", ".json", ".txt", ".png", ".pdf", ".snx", ".gz"}


#: In these tables, a flag gives the setting of its name or switches one off.
_TABLES = "job", "models", "accelerometer", "product", "estimation"
_SWITCHED_OFF = {
    "single": "monthly",
    "no_minor_tides": "minor_tides",
    "no_aod": "aod",
    "no_accelerometer": "use",
}


class _Folder(click.Path):
    """An output folder. A new one is not given the name of a file, which it would not become."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(value)
        if path.suffix.lower() in _FILE_ENDINGS and not path.exists():
            self.fail(f"{value} looks like a file, but this is a folder for several", param, ctx)
        return super().convert(value, param, ctx)


_FOLDER = _Folder(file_okay=False, path_type=Path)


def _strategies(_context: click.Context, _parameter: Any, incomplete: str) -> list[str]:
    return [name for name in strategy_names() if name.startswith(incomplete)]


def _show(folder: Path) -> None:
    from solver.outputs.results import Result
    from solver.outputs.summary import headline

    if result := Result.at(folder):
        click.echo("\n".join([*headline(result.summary), f"{'Written to':<20}{folder}"]))


def _together(*options: Any) -> Callable[[Any], Any]:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


#: The argument and the flags that `solve`, `check` and `rank` share.
job_options = _together(
    click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path)),
    click.option("--static", type=_FILE, help="A priori gravity field."),
    click.option("--max-degree", type=int, metavar="N", help="Highest degree to estimate."),
    click.option(
        "--strategy",
        metavar="NAME",
        shell_complete=_strategies,
        help="A built-in chain; `gracefield config` lists them.",
    ),
    click.option("--config", "config_file", type=_FILE, help="A TOML configuration instead."),
    click.option("--start", type=_DATE, metavar="DATE", help="First day to use."),
    click.option("--end", type=_DATE, metavar="DATE", help="Last day to use (it is included)."),
    click.option(
        "--single", is_flag=True, help="One solution for all days, not one for each month."
    ),
    click.option("--ocean-tides", type=_MODEL, help="Ocean tide model."),
    click.option("--atmospheric-tides", type=_MODEL, help="Atmospheric tide model."),
    click.option("--ocean-pole-tide", type=_FILE, help="Ocean pole tide model."),
    click.option("--no-minor-tides", is_flag=True, help="Use only the waves of the tide model."),
    click.option("--no-aod", is_flag=True, help="Solve without AOD1B."),
    click.option(
        "--no-accelerometer", is_flag=True, help="Estimate empirical accelerations instead."
    ),
    click.option("--quiet", is_flag=True, help="Show no progress."),
)
regularising_options = _together(
    click.option(
        "--regularise", is_flag=True, help="Solve under a prior, for a map that needs no filter."
    ),
    click.option(
        "--signal-from",
        metavar="SOURCE",
        help="Monthly fields that show that prior where signal lies: a file, folder or pattern.",
    ),
)
span_option = click.option(
    "--span", type=int, metavar="DAYS", help="One solution for every so many days."
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace another job's result, or other files in the way."
)
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")


def configuration_of(flags: dict[str, Any]) -> "Configuration":
    """Return the strategy or the file that the flags name, as the other flags change it."""
    from solver.config.loading import configure, load_configuration, load_strategy

    strategy, config_file = flags["strategy"], flags["config_file"]
    if strategy and config_file:
        raise click.UsageError('give --strategy or --config; a file can say extends = "NAME"')
    if strategy and (strategy.lower().endswith(".toml") or Path(strategy).parent != Path()):
        raise click.UsageError(f"--strategy takes a name; give the file as --config {strategy}")
    base = load_configuration(config_file) if config_file else load_strategy(strategy or "default")
    given = {
        key: value.date() if isinstance(value, datetime) else value
        for key, value in flags.items()
        if value is not None and value is not False and value != ()
    }
    given |= {key: False for flag, key in _SWITCHED_OFF.items() if flags[flag]}
    changes = {
        table: {key: given[key] for key, _ in getattr(base, table) if key in given}
        for table in _TABLES
    }
    return configure(base, **changes)


@click.command()
@job_options
@span_option
@regularising_options
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write a page of the residuals and the pointing over time: .html.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the findings as JSON.")
def check(data: Path, output: Path | None, as_json: bool, **flags: Any) -> None:
    """Show day by day what DATA holds and what would be screened, with time and memory.

    It takes the flags of `solve`, and ends with exit code 1 if `solve` would stop.
    """
    from solver.checking.report import check as check_folder
    from solver.checking.text import describe

    report = check_folder(data, configuration_of(flags), page=output, progress=not flags["quiet"])
    click.echo(json.dumps(report, indent=2) if as_json else "\n".join(describe(report)))
    if report["problems"]:
        raise click.exceptions.Exit(1)


@click.command()
@job_options
@span_option
@regularising_options
@click.option("-o", "--output", type=_FOLDER, required=True, help="Folder of the solution.")
@click.option(
    "--save-normals",
    type=click.Choice(["netcdf", "sinex"], case_sensitive=False),
    multiple=True,
    help="Also write the normal equations.",
)
@click.option("--save-orbits", is_flag=True, help="Also write the fitted orbits as SP3.")
@click.option("--centre", metavar="CODE", help="Your five letters in the Level-2 names (GRFLD).")
@click.option("--release", metavar="NUMBER", help="The release in those names (0100).")
@click.option("--no-report", is_flag=True, help="Write no report.html.")
@overwrite_option
@scheduler_option
def solve(data: Path, output: Path, overwrite: bool, **flags: Any) -> None:
    """Turn the Level-1B files or bundles under DATA into one gravity field for each month.

    A run that was interrupted goes on where it stopped when it is given the same command.
    """
    from solver import run

    shown = {"progress": not flags["quiet"], "report": not flags["no_report"]}
    configuration, scheduler = configuration_of(flags), flags["scheduler"]
    try:
        folders = run.solve(data, output, configuration, scheduler, overwrite=overwrite, **shown)
    except (KeyboardInterrupt, SystemExit):
        click.echo("\nThe finished steps are kept; the same command resumes the run.", err=True)
        raise
    for folder in folders:
        _show(folder)


@click.command()
@click.argument("strategy", required=False, shell_complete=_strategies)
def config(strategy: str | None) -> None:
    """Print STRATEGY with every setting explained. Without a name, list the strategies."""
    from solver.config.loading import load_strategy
    from solver.config.rendering import render_configuration

    if strategy:
        # TOML is UTF-8, whatever the terminal's encoding.
        click.echo(render_configuration(load_strategy(strategy)).encode(), nl=False)
        return
    for name in strategy_names():
        click.echo(f"{name:<13}{load_strategy(name).description}")


@click.command()
@click.argument("normals", type=_FILE, nargs=-1, required=True)
@click.option("-o", "--output", type=_FOLDER, required=True, help="Folder of the solution.")
@click.option(
    "--max-degree", type=click.IntRange(2), metavar="N", help="Hold higher degrees fixed."
)
@click.option("--variance-components", is_flag=True, help="Estimate a weight for each file.")
@regularising_options
@click.option("--static", type=_FILE, help="Field to regularise toward, if the files name none.")
@click.option("--independent", is_flag=True, help="Sets of the same days are of other satellites.")
@overwrite_option
def combine(normals: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Add up the NORMALS files (netCDF or SINEX) and write their solution.gfc."""
    from solver.outputs.writing import write_combination

    field, files = write_combination(normals, output, **options)
    click.echo(f"{field.attrs['comment']}\nWritten to {', '.join(map(str, files))}")


@click.command()
@click.option("-o", "--output", type=_FOLDER, default="demo", show_default=True, help="Folder.")
@overwrite_option
def demo(output: Path, overwrite: bool) -> None:
    """Simulate a few days as Level-1B files, solve them, and set the error against the signal."""
    from solver.demo import run_demo

    lines = run_demo(output.absolute(), overwrite)
    _show(output.absolute())
    click.echo("\n".join(lines))
