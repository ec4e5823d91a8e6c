"""Downloads, and the configuration that solves them."""

import os
from collections.abc import Callable, Iterable
from contextlib import closing

from gravmodel.support.errors import warn
from gravmodel.support.files.text import PathLike
from l1bio.downloads.gathering import default_cache
from l1bio.downloads.locations import Span
from l1bio.downloads.transfers import Client
from solver.config.schema import Configuration
from solver.fetching import arguments
from solver.fetching.arguments import ArgumentError, Day
from solver.fetching.configuration import planned_configuration, write_configuration
from solver.fetching.models import continued_orientation, orientation_covers, warn_of_later_release
from solver.fetching.sources import Download, Fetched

_CENTRES = {"costg": "cost-g"}


def fetch(
    output: PathLike,
    month: Day | None = None,
    *,
    start: Day | None = None,
    end: Day | None = None,
    strategy: str = "default",
    max_degree: int = 60,
    ocean_tides: str | None = None,
    laser: bool = False,
    gps: bool = False,
    level2: str | Iterable[str] = (),
    model: str | Iterable[str] = (),
    notes: bool = False,
    eop: bool = False,
    aoe07: bool = False,
    skip: str | Iterable[str] = (),
    dry_run: bool = False,
    locations: PathLike | None = None,
    cache: PathLike | None = None,
    timeout: float = 60.0,
    retries: int = 3,
    report: Callable[[str], object] | None = None,
) -> Fetched:
    """Download all that `solve` needs for a month, and write the configuration that solves it.

    Files that are in the folder already are not fetched again.

    Parameters
    ----------
    output
        The folder to fill.
    month
        Such as ``"2019-07"``, or a date within it. With `level2` it only narrows the series.
    start, end
        The first and the last day, both included. They narrow `month` or a Level-2 series.
        Alone, they stand in for `month`.
    strategy, max_degree
        The built-in strategy and the degree of the configuration. A published strategy brings the
        background models of its paper.
    ocean_tides
        The name of a model: ``"fes2014b"``, ``"eot11a"`` or ``"fes2004"``. By default that of
        the strategy's paper, or else the first.
    laser
        Also get laser ranging, and use it.
    gps
        Also get GPS orbits, clocks, biases and antennas. A strategy that uses them gets them
        unasked.
    level2
        The centres whose monthly fields to get: ``"csr"``, ``"gfz"``, ``"jpl"``, ``"itsg"``; or,
        each whole as one zip file, ``"cost-g"``, ``"hust"``, ``"tongji"`` or ``"aiub"``. They bring
        the `notes` along.
    model
        Static fields to compare with: ``"eigen-6c4"``.
    notes
        Get TN-14, the newest release of each centre's TN-13, and ICE-6G_D's rates of GIA.
    eop
        Get the latest Earth orientation: C04 and Bulletin A. Days beyond the installed table get
        them unasked.
    aoe07
        Also get the year's series of AOe07, the errors of AOD1B.
    skip
        The sources of the table of locations to leave out, such as ``"aod1b"``.
    dry_run
        Only list the addresses: open no connection and write nothing.
    locations
        A TOML file that changes the table of locations. By default ``$GRACEFIELD_LOCATIONS``.
    cache
        Where models are kept. By default ``$GRACEFIELD_CACHE``, or else the user's cache.
    timeout
        The longest silence of a server, up to 3600 seconds.
    retries
        How often in a row a transfer that gets no further is tried again, up to 20 times.
    report
        Called with a text about each source, such as `print`.

    Returns
    -------
    Fetched
        The addresses, the files and the path of the configuration.

    Raises
    ------
    InputError
        Before any download if an argument is wrong, before the data if a model did not arrive, and
        after all if another needed file did not.

    Examples
    --------
    >>> planned = fetch("data", "2019-07", end="2019-07-02", dry_run=True)
    >>> len(planned.addresses["grace-fo"])
    2
    """
    switches = {"notes": notes, "eop": eop, "gps": gps, "aoe07": aoe07}
    arguments.check_switches(**switches, laser=laser, dry_run=dry_run)
    arguments.check_names(strategy=strategy, ocean_tides="" if ocean_tides is None else ocean_tides)
    arguments.check_transfer(timeout, retries)
    folder, skipped = arguments.as_folder("output", output), arguments.as_names("skip", skip)
    cache = cache or os.environ.get("GRACEFIELD_CACHE") or default_cache()
    cache = arguments.as_folder("cache", cache)
    table, span = arguments.as_table(locations, strategy), arguments.as_span(month, start, end)
    centres = [centre.lower() for centre in arguments.as_names("level2", level2)]

    groups = [f"level2/{_CENTRES.get(centre, centre)}" for centre in centres]
    groups += [f"model/{name.lower()}" for name in arguments.as_names("model", model)]
    groups += [group for group, wanted in switches.items() if wanted] + ["notes"] * bool(centres)
    configuration = None
    if span != Span() and not centres:
        configuration = planned_configuration(table, span, strategy, max_degree, laser, skipped)
        groups += _groups_to_solve(configuration, span, ocean_tides or table.paper.ocean_tides)
    elif not groups or laser or gps or aoe07:
        raise ArgumentError(
            "give `month`, `level2`, `model`, `notes` or `eop`; `gps`, `laser` and `aoe07` need "
            "a month to solve, and with `level2` a month only narrows the series"
        )
    if aoe07 and span.last > (last := table.sources["aoe07"].last):
        raise ArgumentError(f"the series of `aoe07` ends on {last}")
    if not (names := table.select(groups, span, skipped)):
        raise ArgumentError("the table has no source for these days")
    if table.paper.lacking and "static" in names:
        warn(
            f"the paper of {strategy} has the static field {table.paper.lacking}, whose address is "
            f"not known, so {table.sources['static'].files[0]} stands in; ICGEM has the other"
        )

    fetched = Fetched({name: list(map(str, table.requests(name, span))) for name in names})
    report = report or (lambda _text: None)
    if dry_run:
        for name, addresses in fetched.addresses.items():
            source = table.sources[name]
            title = f"# {name}, into {folder / source.into}" + " (inferred)" * source.inferred
            report("\n".join([title, *addresses]))
        return fetched
    # Without GPS products, a strategy that would use them falls back on orbits.
    optional = () if gps else ("gps",)
    with closing(Client(timeout, retries)) as client:
        download = Download(table, span, folder, cache, client, report, optional)
        _get_all(download, fetched, to_solve=configuration is not None)
    if configuration:
        fetched.configuration = write_configuration(configuration, fetched.models, folder)
    return fetched


def _groups_to_solve(configuration: Configuration, span: Span, ocean_tides: str) -> list[str]:
    wanted = {
        "laser": configuration.laser.use,
        "gps": configuration.positions.source == "gps",
        "eop": not orientation_covers(span),
    }
    return ["month", f"ocean-tides/{ocean_tides.lower()}", *filter(wanted.get, wanted)]


def _get_all(download: Download, fetched: Fetched, to_solve: bool) -> None:
    """Get and judge the models first, so that a fault shows before the gigabytes of a month."""
    sources = {name: download.table.sources[name] for name in fetched.addresses}
    first = [name for name, source in sources.items() if source.setting or source.group == "eop"]
    download.get(first, fetched)
    if final := fetched.models.get("earth_orientation"):
        rapid, span = fetched.files.get("eop-rapid", []), download.span if to_solve else None
        fetched.models["earth_orientation"] = continued_orientation(final, rapid, span)
    download.get([name for name in sources if name not in first], fetched)
    warn_of_later_release(fetched.files.get("aod1b", []))
