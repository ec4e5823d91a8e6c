"""The ``kinematic`` command. It imports what it needs when it runs, so that --help is quick."""

from datetime import datetime
from pathlib import Path
from typing import Any

import click

_DATE = click.DateTime(["%Y-%m-%d"])


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    help="File to write: .nc, .csv, or .kin for AIUB's format.",
)
@click.option(
    "--satellite", type=click.Choice(list("ABCD"), case_sensitive=False), help="Only this one."
)
@click.option("--start", type=_DATE, metavar="DATE", help="First day to use.")
@click.option("--end", type=_DATE, metavar="DATE", help="Last day to use (it is included).")
@click.option(
    "--step", type=click.IntRange(1, 300), default=30, show_default=True, help="Sampling in s."
)
@click.option(
    "--cut-off",
    type=click.FloatRange(0, 30),
    default=5.0,
    show_default=True,
    help="Lowest elevation in degrees.",
)
def kinematic(
    data: Path,
    output: Path,
    satellite: str | None,
    start: datetime | None,
    end: datetime | None,
    step: int,
    cut_off: float,
) -> None:
    """Compute Earth-fixed positions, with covariances, from the GPS files under DATA.

    DATA holds GPS1B or RINEX observations, and SP3 orbits. RINEX clocks, ANTEX, bias SINEX,
    VGN1B and SCA1B are used where they are there. If it holds both satellites of a pair, the
    first goes to the output, and the second beside it, with its letter added to the name.
    """
    import l1bio
    from gravmodel.support.files.endings import refuse_if_owned
    from l1bio.catalogue.gps_sources import observed_days
    from l1bio.names import suffix_of
    from solver.execution.progress import progress_bar
    from solver.gps.kinematic import Gps, kinematic_orbit, within

    if suffix_of(output) not in (".nc", ".csv", ".kin"):
        raise click.BadParameter("end the name in .nc, .csv or .kin", param_hint="--output")
    refuse_if_owned(output)
    if not 0 <= cut_off <= 30:
        raise click.BadParameter("it must be a number", param_hint="--cut-off")
    catalogue, settings = l1bio.Catalogue(data), Gps(cut_off=cut_off)
    days = {name: within(found, start, end) for name, found in observed_days(catalogue).items()}
    names = [satellite] if satellite else [name for name in days if days[name]] or list(days)
    for name in names:
        with progress_bar(f"Positioning {name}", len(days.get(name, []))) as advance:
            orbit = kinematic_orbit(
                catalogue, name, start, end, step=step, settings=settings, advance=advance
            )
        path = output if name == names[0] else _beside(output, name)
        l1bio.write(orbit, path)
        click.echo(f"{_headline(orbit)}\n{'Written to':<20}{path}")


def _beside(output: Path, satellite: str) -> Path:
    ending = "".join(output.suffixes[-2 if output.suffix.lower() == ".gz" else -1 :])
    return output.with_name(f"{output.name.removesuffix(ending)}_{satellite}{ending}")


def _headline(orbit: Any) -> str:
    formal = float((orbit["cov_xx"] + orbit["cov_yy"] + orbit["cov_zz"]).median()) ** 0.5
    code, phase = (float(orbit[f"{kind}_sigma"].median()) for kind in ("code", "phase"))
    slips, outliers = (int(orbit[name].sum()) for name in ("cycle_slips", "outliers"))
    rows = {
        f"Satellite {orbit.attrs['satellite']}": f"{orbit.sizes['time']} positions",
        "Formal error": f"{100 * formal:.1f} cm (3D, median)",
        "Noise at the zenith": f"code {100 * code:.1f} cm, phase {1e3 * phase:.1f} mm",
        "Found": f"{slips} cycle slips, {outliers} outliers",
    }
    return "\n".join(f"{label:<20}{text}" for label, text in rows.items())
