"""The commands that make a series ready to publish. They import what they need when they run."""

from pathlib import Path
from typing import Any

import click

from validate.cli import options as shared

_TEXT = (".txt", ".txt.gz", ".dat", ".asc")
_GFC = (".gfc", ".gfc.gz")
_MEAN = "A mean field made by gracefield."


def _starts_with(path: Path, words: str) -> bool:
    from gravmodel.support.files.text import read_start

    return read_start(path, 4096).startswith(words.encode())


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@shared.reference_options
@click.option("-o", "--output", type=shared.OUTPUT, help="Write a note that --tn13 reads: .txt.")
@click.option("--overwrite", is_flag=True, help="Replace the note of another series.")
@shared.as_json
def geocentre(
    sources: tuple[str, ...], output: Path | None, overwrite: bool, as_json: bool, **options: Any
) -> None:
    """Estimate degree 1 of a series, as TN-13 does.

    Give unfiltered solutions. TN-14 and the rates of GIA are needed too, and are looked for beside
    them, as for `validate mass`.
    """
    import gravmodel
    import validate
    from gravmodel.formats.geocentre import note_title
    from validate.cli import summaries
    from validate.cli.sources import check_outputs, read_series

    series = read_series(sources, options)
    note = validate.geocentre(
        series, shared.processing_from(options), love_numbers=options["love_numbers"]
    )
    title = note_title(None if overwrite else note)
    check_outputs(
        [(output, _TEXT)], [*sources, *options.values()], lambda path: _starts_with(path, title)
    )
    if output is not None:
        gravmodel.write(note, output)
    content = (
        summaries.as_json(summaries.geocentre_content(note))
        if as_json
        else summaries.geocentre_text(note)
    )
    click.echo(content)


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", type=shared.OUTPUT, required=True, help="The gfc file to write.")
@shared.terms(
    default="trend,annual,semiannual",
    show_default=True,
    help="What is fitted beside the mean: some of these, or s2_alias. For none, say bias.",
)
@click.option("--static", metavar="FILE", help="Take the degrees above the series from this model.")
@click.option("--name", help="The model's name.  [default: that of the file]")
@shared.extent_options
@shared.tn14
@click.option("--overwrite", is_flag=True, help="Replace the mean field of another series.")
def mean(sources: tuple[str, ...], output: Path, overwrite: bool, **options: Any) -> None:
    """Fit a mean field with a trend and seasons to a series, as an ICGEM file.

    Months that are noisier than usual weigh less. With --static for the high degrees, the file
    serves as the static field of `gracefield solve`.
    """
    import gravmodel
    from gravmodel.field import name_of
    from gravmodel.formats.header import stem
    from gravmodel.formats.records import one_line
    from validate import mean_field
    from validate.cli.sources import check_outputs, read_series

    series = read_series(sources, options)
    title = f"{_MEAN} Its months are those of {one_line(name_of(series))}."
    known = _MEAN if overwrite else title
    check_outputs(
        [(output, _GFC)], [*sources, *options.values()], lambda path: _starts_with(path, known)
    )
    field = mean_field(
        series,
        options["terms"],
        name=options["name"] or stem(output),
        **{key: options[key] for key in ("static", "max_degree", "tn14")},
    )
    gravmodel.write(field.assign_attrs(comment=title), output)
    steps = field.attrs["processing"].splitlines()
    click.echo("".join(f"  - {one_line(step)}\n" for step in steps) + f"Wrote {output}")


@click.command()
@click.argument("sources", metavar="[NAME=]SOURCE...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder for a gfc file of each month.",
)
@shared.extent_options
@shared.own_notes
@click.option("--centre", default="ENSMB", show_default=True, help="The code in the files' names.")
@click.option("--release", default="0100", show_default=True, help="The release in their names.")
@click.option("--overwrite", is_flag=True, help="Replace another ensemble in that folder.")
@shared.as_json
def ensemble(
    sources: tuple[str, ...], output: Path, notes: tuple[str, ...], as_json: bool, **options: Any
) -> None:
    """Combine several centres' series into one with less noise, and print the weights.

    Each SOURCE is one centre's series, as in: CSR=csr_rl06 ITSG=itsg.zip
    """
    import validate
    from gravmodel.formats.level2 import check_centre, check_release
    from validate.cli import summaries
    from validate.cli.sources import notes_for, read_models
    from validate.publishing.ensemble_files import earlier_ensemble

    names = {
        "centre": check_centre(options["centre"]),
        "release": check_release(options["release"]),
    }
    members = {
        name: validate.select_months(model, options["start"], options["end"])
        for name, model in read_models(sources).items()
    }
    earlier_ensemble(output, members, options["overwrite"])
    series = validate.ensemble(
        members, tn13=notes_for(members, notes), max_degree=options["max_degree"]
    )
    files = validate.write_ensemble(series, output, overwrite=options["overwrite"], **names)
    if as_json:
        click.echo(summaries.as_json(summaries.ensemble_content(series)))
    else:
        click.echo(f"{summaries.ensemble_text(series)}\nWrote {len(files)} files to {output}")


COMMANDS = [geocentre, mean, ensemble]
