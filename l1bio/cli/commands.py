"""The commands ``info`` and ``convert``. They import when they run, so that --help is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


def _member_options(command: Callable[..., None]) -> Callable[..., None]:
    product = click.option("--product", help="The product to take from a bundle, such as KBR1B.")
    satellite = click.option("--satellite", help="The satellite to take from a bundle: A to D.")
    return product(satellite(command))


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@_member_options
def info(file: Path, product: str | None, satellite: str | None) -> None:
    """Describe a mission or coefficient file, a bundle, a folder or a zip file."""
    from l1bio.cli.files import describe

    click.echo(describe(file, product, satellite))


@click.command()
@click.argument("source", metavar="IN", type=click.Path(path_type=Path))
@click.argument("target", metavar="OUT", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--max-degree", type=click.IntRange(min=0), help="Keep degrees up to this one.")
@click.option("--epoch", metavar="TIME", help="The epoch of AOD1B, or of a time-variable field.")
@click.option("--span", metavar="MONTH", help="Date a field: 2010-01, or 2010-01-05/2010-01-31.")
@click.option("--component", help="The component of AOD1B: atm, ocn, glo or oba.")
@_member_options
def convert(source: Path, target: Path, component: str | None, **options: Any) -> None:
    """Convert a file to text, binary, gfc, netCDF or CSV.

    The end of the name OUT chooses the format: .dat is binary Level-1B, .asc and .txt are text,
    .gfc is ICGEM, .nc is netCDF and .csv is CSV. A further .gz packs the file. IN may also be a
    folder or a zip file of monthly fields, or of a tide model.
    """
    from gravmodel.support.files.endings import check_folder, refuse_if_owned
    from l1bio import InputError
    from l1bio.cli.files import is_input, read_any, write_any

    if is_input(target, source):
        raise InputError("this is the input too; give the output another name", target)
    check_folder(target.parent, target)
    refuse_if_owned(target)
    write_any(read_any(source, components=component, **options), target, source)
    click.echo(f"Wrote {target}")
