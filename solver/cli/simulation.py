"""The ``simulate`` command. It imports the simulator when it runs, so that --help is quick."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from shlex import join
from typing import Any, Literal, get_args, get_origin

import click
from click.core import ParameterSource
from pydantic import ValidationError

from solver.cli.solving import overwrite_option
from solver.simulation.presets import PRESETS, preset
from solver.simulation.scenario import EVENTS, NOISE_SOURCES, UNTIDY_EVENTS, Scenario
from solver.simulation.troubles import TROUBLES, trouble_size

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_TYPES: dict[str, dict[str, Any]] = {
    "signal": {"type": _FILE},
    "start": {"type": click.DateTime(["%Y-%m-%d"]), "metavar": "YYYY-MM-DD"},
}


def _scenario_options(command: Any) -> Any:
    """Give each plain setting of a scenario the option of its name, with its default and help."""
    for name, field in reversed(Scenario.model_fields.items()):
        flag, kind = name.replace("_", "-"), field.annotation
        if get_origin(kind) in (tuple, dict):
            continue
        more: dict[str, Any] = {"default": field.default, "show_default": True}
        more = {"required": True} if field.is_required() else more
        if kind is bool:
            flag += f"/--no-{flag}" if field.default else ""
            more["is_flag"] = True
        elif get_origin(kind) is Literal:
            more["type"] = click.Choice(get_args(kind))
        else:
            more |= _TYPES.get(name, {"type": float if kind is float else int})
        command = click.option(f"--{flag}", name, help=field.description, **more)(command)
    return command


def _trouble(text: str) -> tuple[str, float]:
    """Read ``NAME`` or ``NAME=SIZE``."""
    name, equals, word = (part.strip() for part in text.partition("="))
    size: object = word if equals else True
    with suppress(ValueError):  # `trouble_size` says what is wrong with a word
        size = float(word)
    try:
        return name, trouble_size(name, size)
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
@_scenario_options
@click.option(
    "--quiet-instrument",
    "quiet",
    multiple=True,
    type=click.Choice(NOISE_SOURCES),
    help="Leave out the noise of this one. May be repeated.",
)
@click.option(
    "--aod-error-file",
    "aod_error_files",
    multiple=True,
    type=_FILE,
    help="An AOe07 file with the errors of AOD1B, in place of random ones. May be repeated.",
)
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
