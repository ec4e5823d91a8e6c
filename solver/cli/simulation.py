"""The ``simulate`` command. It imports the simulator when it runs, so that --help is quick."""

from datetime import datetime
from pathlib import Path
from shlex import join
from typing import Any, get_args

import click
from click.core import ParameterSource
from pydantic import ValidationError

from solver.cli.solving import overwrite_option
from solver.simulation.presets import PRESETS, preset
from solver.simulation.scenario import EVENTS, NOISE_SOURCES, UNTIDY_EVENTS, Scenario
from solver.simulation.troubles import TROUBLES, parse_trouble


def _setting(flag: str, **more: Any) -> Any:
    """Make the option of the scenario's setting of the same name, with its default and help."""
    name = flag.split("/")[0].removeprefix("--").replace("-", "_")
    field = Scenario.model_fields[name]
    if field.is_required():
        return click.option(flag, name, required=True, help=field.description, **more)
    if isinstance(field.default, str):
        more["type"] = click.Choice(get_args(field.annotation))
    more |= {"default": field.default, "show_default": True, "help": field.description}
    return click.option(flag, name, **more)


def _trouble(text: str) -> tuple[str, float]:
    try:
        return parse_trouble(text)
    except ValueError as error:  # click 8.2 would show the value, and drop the cause
        raise click.BadParameter(str(error)) from error


@click.command()
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder to write. An earlier simulation in it is replaced.",
)
@_setting("--days", type=int)
@_setting("--max-degree", type=int)
@_setting("--signal", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@_setting("--seed")
@_setting("--start", type=click.DateTime(["%Y-%m-%d"]), metavar="YYYY-MM-DD")
@_setting("--mission")
@_setting("--rates")
@_setting("--gzip", is_flag=True)
@_setting("--static-degree", type=int)
@_setting("--aod-degree", type=int)
@_setting("--tide-degree", type=int)
@_setting("--altitude-km")
@_setting("--air-density")
@_setting("--repeat-days", type=int)
@_setting("--separation-km")
@_setting("--leader")
@_setting("--noise")
@click.option(
    "--quiet-instrument",
    "quiet",
    multiple=True,
    type=click.Choice(NOISE_SOURCES),
    help="Leave out the noise of this one. May be repeated.",
)
@_setting("--aod-errors/--no-aod-errors")
@click.option(
    "--aod-error-file",
    "aod_error_files",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="An AOe07 file to take those errors from, in place of random ones. May be repeated.",
)
@_setting("--aod-covariance", is_flag=True)
@_setting("--kinematic/--no-kinematic")
@_setting("--laser", is_flag=True)
@_setting("--gps", is_flag=True)
@_setting("--gps-slips")
@_setting("--scale")
@_setting("--bias-drift/--no-bias-drift")
@_setting("--thrusters/--no-thrusters")
@click.option("--events", is_flag=True, help=f"Plant all of {', '.join(EVENTS)}.")
@click.option(
    "--event",
    "kinds",
    multiple=True,
    type=click.Choice(EVENTS + UNTIDY_EVENTS),
    metavar="KIND",
    help=f"Plant one of those, or one of {', '.join(UNTIDY_EVENTS)}. May be repeated.",
)
@click.option(
    "--trouble",
    "troubles",
    multiple=True,
    type=_trouble,
    metavar="NAME[=SIZE]",
    help="Add a trouble of real months; a size of 0 takes it away. May be repeated. The usual "
    f"sizes: {'; '.join(f'{name} {t.usual:g} {t.unit}' for name, t in TROUBLES.items())}.",
)
@click.option(
    "--preset",
    "period",
    type=click.Choice(PRESETS),
    default="quiet",
    show_default=True,
    help="Start from the orbit and troubles of this period. Other options change them.",
)
@overwrite_option
def simulate(
    output: Path,
    overwrite: bool,
    period: str,
    start: datetime | None,
    quiet: tuple[str, ...],
    events: bool,
    kinds: tuple[str, ...],
    **settings: Any,
) -> None:
    """Simulate Level-1B data with a known truth. Nothing is downloaded."""
    from solver.simulation import run

    source_of = click.get_current_context().get_parameter_source
    settings = {k: v for k, v in settings.items() if source_of(k) != ParameterSource.DEFAULT}
    settings |= {"start": start.date()} if start else {}
    settings["troubles"] = _by_name(settings.get("troubles", ()))
    settings["noise_sources"] = [source for source in NOISE_SOURCES if source not in quiet]
    settings["events"] = list(dict.fromkeys([*(EVENTS if events else ()), *kinds]))
    try:
        scenario = preset(period, **settings)
    except ValidationError as error:
        raise click.UsageError(_first_fault(error)) from error
    made = run.simulate(output, scenario, overwrite=overwrite)
    models = ["--static", made.apriori, "--ocean-tides", made.ocean_tides]
    words = [made.l1b, *models, "--max-degree", scenario.max_degree, "-o", output / "solution"]
    click.echo(f"The true field is {made.truth}. Recover it with:")
    click.echo(f"  gracefield solve {join(map(str, words))}")


def _by_name(troubles: tuple[tuple[str, float], ...]) -> dict[str, float]:
    names = [name for name, _ in troubles]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise click.UsageError(f"--trouble {repeated[0]} is given twice")
    return dict(troubles)


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    cause = fault["msg"].removeprefix("Value error, ")
    if not fault["loc"]:
        return cause
    flag = str(fault["loc"][0]).replace("_", "-")
    return f"--{flag} {fault['input']}: {cause.replace('Input', 'the value')}"
