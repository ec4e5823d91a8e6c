"""The command that ranks models."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from solver.cli.solving import configuration_of, job_options, scheduler_option

if TYPE_CHECKING:
    import xarray as xr

_PAGE_ENDINGS = (".html", ".htm")
_SHOWN = 10


def _as_json(ranking: "xr.Dataset") -> str:
    from validate.reports.rankings import is_significant

    def value(item: Any) -> Any:
        return None if isinstance(item, float) and math.isnan(item) else item

    columns = {"name": ranking["model"]}
    columns |= {str(key): item for key, item in ranking.items() if item.dims == ("model",)}
    rows = zip(*(column.to_numpy().tolist() for column in columns.values()), strict=True)
    keys = "format_version", "static", "strategy", "min_degree", "max_degree"
    content = {key: ranking.attrs[key] for key in keys} | {
        "days": [str(day)[:10] for day in ranking["day"].to_numpy()],
        "lead_is_significant": is_significant(ranking),
        "models": [dict(zip(columns, map(value, row), strict=True)) for row in rows],
        "warnings": ranking.attrs["warnings"].splitlines(),
    }
    return json.dumps(content, indent=2, ensure_ascii=False)


def _as_text(ranking: "xr.Dataset") -> str:
    from validate.reports.rankings import FLATTERED, ranking_table, verdict

    shown = ranking.isel(model=slice(_SHOWN))
    lines = [str(ranking_table(shown))]
    if more := ranking.sizes["model"] - shown.sizes["model"]:
        lines.append(f"and {more} more")
    return "\n".join(lines + verdict(ranking) + [FLATTERED] * bool(shown["same_days"].any()))


@click.command()
@job_options
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@click.option(
    "--min-degree", type=int, default=2, metavar="N", help="Leave lower degrees free, and untested."
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="ranking.html",
    show_default=True,
    help="The page, or a folder for ranking.html, ranking.json and the work, which is reused.",
)
@click.option("--no-report", is_flag=True, help="Write no page.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@scheduler_option
def rank(data: Path, models: tuple[str, ...], min_degree: int, output: Path, **flags: Any) -> None:
    """Rank each MODEL by how much better than the static field it fits the data under DATA.

    A MODEL is a file, a folder or a pattern. One day of data is enough.
    """
    import solver
    import validate
    from gravmodel.support.files.endings import refuse_if_owned
    from gravmodel.support.files.output import write_text

    is_page = output.suffix.lower() in _PAGE_ENDINGS
    if output.suffix[1:].isalpha() and not (is_page or output.is_dir()):
        raise click.BadParameter(f"{output} is neither a .html page nor a folder", param_hint="-o")
    folder, page = (None, output) if is_page else (output, output / "ranking.html")
    refuse_if_owned(page)
    options = {"folder": folder, "scheduler": flags["scheduler"], "progress": not flags["quiet"]}
    ranking = solver.rank(data, models, configuration_of(flags), min_degree=min_degree, **options)
    # Printed first, so that a page that cannot be written loses nothing.
    click.echo(_as_json(ranking) if flags["as_json"] else _as_text(ranking))
    if folder:
        write_text(folder / "ranking.json", _as_json(ranking) + "\n")
    if not flags["no_report"]:
        validate.ranking_report(ranking, page)
        click.echo(f"Written to {page}", err=flags["as_json"])
