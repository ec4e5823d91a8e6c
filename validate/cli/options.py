"""The options that the commands share, and the objects that they stand for."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from validate.regions import Region
    from validate.series.processing import Processing

Command = Callable[..., None]
Options = dict[str, Any]

DEGREE = click.IntRange(min=0)
_CORRECTIONS = click.Choice(["tn13", "tn14", "gia", "restore"], case_sensitive=False)
OUTPUT = click.Path(dir_okay=False, path_type=Path)

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, with every value.")


def _together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


one_note = click.option("--tn13", metavar="FILE", help="Take degree 1 from this TN-13.")
own_notes = click.option(
    "--tn13",
    "notes",
    metavar="[NAME=]FILE",
    multiple=True,
    help="Take degree 1 from this TN-13. Repeat it to give each series its own.",
)
tn14 = click.option("--tn14", metavar="FILE", help="Take C20 and C30 from this TN-14 (or TN-11).")
component = click.option(
    "--component",
    type=click.Choice(["glo", "atm", "ocn", "oba"], case_sensitive=False),
    help="The part of AOD1B, if that is the source.  [default: glo]",
)


def _words(_context: click.Context, _option: click.Option, given: Any) -> tuple[str, ...] | None:
    """Split lists at commas and plus signs, as in ``a,b`` or ``a+b``."""
    if given is None:
        return None
    return tuple(
        re.findall(r"[^\s,+]+", given.lower() if isinstance(given, str) else " ".join(given))
    )


variables = click.option(
    "--variable",
    "variables",
    metavar="NAME",
    multiple=True,
    callback=_words,
    help="The variable of a grid that has several, or a pattern in quotes. Repeat it to add up.",
)
terms = partial(click.option, "--terms", metavar="LIST", callback=_words)
term_options = _together(
    terms(
        help="What is fitted beside the mean: some of trend, annual, semiannual, s2_alias and "
        "acceleration. For none, say bias."
    ),
    click.option(
        "--step",
        "steps",
        metavar="DATE",
        multiple=True,
        help="Fit a step too, as of an earthquake.",
    ),
)

extent_options = _together(
    click.option("--start", metavar="DATE", help="Use solutions centred on or after this."),
    click.option("--end", metavar="DATE", help="The last day, month or year to use."),
    click.option("--max-degree", type=DEGREE, help="Last degree."),
)

reference_options = _together(
    extent_options,
    tn14,
    click.option("--c30-from", metavar="DATE", help="Keep the solutions' own C30 before this."),
    click.option("--gia", metavar="FILE", help="Remove these rates of GIA."),
    click.option("--no-corrections", is_flag=True, help="Go without those that are not given."),
    click.option("--without", type=_CORRECTIONS, multiple=True, help="Go without this one."),
    click.option("--reference", metavar="SOURCE", help="Subtract this, not the series' mean."),
    click.option(
        "--baseline", nargs=2, metavar="FIRST LAST", help="Make the mean of this period zero."
    ),
    click.option("--love-numbers", metavar="FILE", help="Use these load Love numbers."),
)

correction_options = _together(
    reference_options,
    click.option(
        "--c21", metavar="FILE", help="Take C21 and S21 from this table of laser ranging."
    ),
    click.option("--min-degree", type=DEGREE, help="First degree.  [default: 2; 1 with --tn13]"),
)

processing_options = _together(
    correction_options,
    click.option("--destripe", metavar="PnMm", help="Destripe, as with P4M6 or P3M6."),
    click.option("--ddk", metavar="PATH", help="Filter with a DDK matrix, or a folder of them."),
    click.option("--ddk-number", type=click.IntRange(1, 8), help="Which DDK filter that is."),
    click.option("--decorrelate", metavar="FILE", help="Filter like DDK, with these normals."),
    click.option(
        "--signal",
        type=float,
        metavar="A",
        help="The signal A/n² for --decorrelate; less smooths more.  [default: 1.5e-9]",
    ),
    click.option("--gauss", type=float, metavar="KM", help="Smooth with this Gaussian radius."),
    click.option("--restore", metavar="SOURCE", help="Add GAB, GAC or GAD after filtering."),
    click.option("--spacing", default=1.0, show_default=True, help="Cell size in degrees."),
)

basins = _together(
    click.option(
        "--basins",
        metavar="FILE",
        multiple=True,
        help="Outlines: a shapefile, GeoJSON, KML, GeoPackage or text.",
    ),
    click.option("--name-field", metavar="NAME", help="Their attribute or column of names."),
)

region_options = _together(
    click.option(
        "--region",
        "region_names",
        metavar="NAME",
        multiple=True,
        help="ocean, ocean-aiub, ocean-300km, greenland, antarctica, pacific, sahara, "
        "hust-sahara, thar, east-antarctica, a name from --basins, or an outline file. "
        "May be repeated.  [default: ocean, pacific, sahara and all of --basins]",
    ),
    basins,
    variables,
    click.option(
        "--leakage",
        type=click.Choice(["none", "fit", "scale", "refilter"]),
        default="none",
        show_default=True,
        help="Correct basin curves. Only fit, the method of `validate mass`, gives Gt.",
    ),
    click.option("--slr", metavar="FILE", help="Correlate with this TN-14, and replace nothing."),
)


def processing_from(options: Options) -> Processing:
    """Build the processing steps."""
    from validate.series.processing import Processing

    steps: Options = {field.name: options.get(field.name) for field in fields(Processing)}
    uncorrected = options["no_corrections"] or options["without"]
    steps |= {"gauss_km": options.get("gauss"), "uncorrected": uncorrected}
    return Processing(**steps)


def assessment_from(options: Options) -> Options:
    """Return the arguments that `assess` and `report` share."""
    from gravmodel.geography.cells import cell_centres
    from validate.datasets import as_field
    from validate.series.assessment import DEFAULT_REGIONS

    cell_centres(options["spacing"])  # A bad one is refused before any file is read.
    return {name: options[name] for name in ("leakage", "spacing", "love_numbers")} | {
        "regions": regions_from(options, DEFAULT_REGIONS),
        "processing": processing_from(options),
        "slr": options["slr"] and as_field(options["slr"]),
    }


def regions_from(
    options: Options, defaults: Sequence[str], own: Sequence[Region] = ()
) -> list[Region]:
    """Look up --region among --basins, `own`, the built-in regions and files, in that order."""
    from gravmodel.support.errors import InputError
    from validate.regions import read_regions, region
    from validate.regions.catalogue import distinct_regions

    read = partial(read_regions, name_field=options["name_field"])
    listed = [basin for path in options["basins"] for basin in read(path).values()]
    known = {basin.name: basin for basin in (distinct_regions(listed) if listed else [])}
    regions = []
    for name in options["region_names"] or (*defaults, *known):
        try:
            regions.append(region(name, {place.name: place for place in own} | known))
        except InputError:
            if not Path(name).is_file():
                raise
            regions += read(name).values()
    return regions
