"""The ``validate`` commands, with the one that needs mission files and the Earth's rotation."""

from pathlib import Path

import click

from validate.cli import options as shared
from validate.cli.commands import validate


@validate.command()
@click.argument("orbit")
@click.argument("reference")
@click.option("--satellite", metavar="NAME", help="Compare only this one: A to D, or as in SP3.")
@click.option("-o", "--output", type=shared.OUTPUT, help="Write a page: .html.")
@shared.as_json
def orbits(
    orbit: str, reference: str, satellite: str | None, output: Path | None, as_json: bool
) -> None:
    """Print the radial, along-track and cross-track differences between two orbits.

    Each is a solution's folder, SP3, GNV1B, GNI1B or a kinematic orbit: a file, a pattern in
    quotes, or a folder of Level-1B data. The frames may differ.
    """
    from gravmodel.support.files.endings import HTML
    from solver import compare_orbits
    from validate import orbit_report
    from validate.cli import summaries
    from validate.cli.sources import check_outputs

    check_outputs([(output, HTML)], [orbit, reference])
    differences = compare_orbits(orbit, reference, satellite)
    if output is not None:
        orbit_report(differences, output)
    content = summaries.orbit_content(differences)
    click.echo(summaries.as_json(content) if as_json else summaries.orbit_text(differences))
