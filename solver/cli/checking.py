"""The ``check`` command. It imports what it needs when it runs, so that --help is quick."""

import json
from pathlib import Path
from typing import Any

import click

from solver.cli.solving import configuration_of, job_options, regularising_options, span_option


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
