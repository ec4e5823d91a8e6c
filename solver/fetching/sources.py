"""Getting the sources in turn, and judging what came."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path

import gravmodel
from gravmodel.support.errors import InputError, warn
from l1bio.downloads.gathering import Gatherer, Outcome
from l1bio.downloads.locations import Locations, Span
from l1bio.downloads.progress import transfer_bar
from l1bio.downloads.transfers import Client
from l1bio.tide_models import read_tide_model
from solver.frames import EarthOrientation

_READERS = {
    "earth_orientation": EarthOrientation.load,
    "ocean_tides": read_tide_model,
    "atmospheric_tides": read_tide_model,
}
_FAULTS_NAMED = 3
_REMEDY = (
    "What arrived is kept, and the same request goes on from there. To do without a source, name "
    "it in `skip`; to change its address, see `locations`."
)


@dataclass
class Fetched:
    """What `fetch` did.

    Attributes
    ----------
    addresses
        What each source was asked for, or would be in a dry run.
    files
        The files of each source that are now in the folder.
    models
        The model files, by their setting under ``[models]``.
    configuration
        The configuration file, if a span to solve was fetched.
    """

    addresses: dict[str, list[str]]
    files: dict[str, list[Path]] = field(default_factory=dict)
    models: dict[str, Path] = field(default_factory=dict)
    configuration: Path | None = None


@dataclass(frozen=True)
class Download:
    """One run of `fetch`. The sources of the groups in `optional` may be absent altogether."""

    table: Locations
    span: Span
    output: Path
    cache: Path
    client: Client
    report: Callable[[str], object]
    optional: Collection[str] = ()

    def get(self, names: list[str], fetched: Fetched) -> None:
        """Enter the files and models of some sources in `fetched`, then raise all their faults."""
        faults = [fault for name in names for fault in self._get_one(name, fetched)]
        if faults:
            raise InputError("\n".join(["not all could be fetched.", *faults, _REMEDY]))

    def _get_one(self, name: str, fetched: Fetched) -> list[str]:
        source, faults = self.table.sources[name], []
        with transfer_bar() as watcher_for:
            gatherer = Gatherer(self.output, self.cache, self.client, watcher_for)
            outcome = gatherer.gather(source, self.table.requests(name, self.span), self.span)
        fetched.files[name] = outcome.files
        self.report(f"{name:<21}{_tally(outcome)}")
        if outcome.lacks(source) and source.group not in self.optional:
            faults.append(_listed(name, outcome.absent))
        elif outcome.absent:
            warn(_listed(name, outcome.absent))
        if outcome.failures:
            faults.append(_listed(name, outcome.failures))
        elif source.setting and outcome.files and not outcome.absent:
            model = outcome.files[0] if len(outcome.files) == 1 else self.output / source.into
            fetched.models[source.setting] = model
            try:
                # Read whole, since sound files need not add up to a sound model.
                _READERS.get(source.setting, gravmodel.read)(model)
            except InputError as error:
                remedy = "Delete it here and in the cache to fetch it again."
                faults.append(f"{name}: {error}. {remedy}")
        return faults


def _tally(outcome: Outcome) -> str:
    counts = {
        "downloaded": outcome.downloaded,
        "at hand": len(outcome.files) - outcome.downloaded,
        "not in the archive": len(outcome.absent),
        "failed": len(outcome.failures),
    }
    return ", ".join(f"{count} {what}" for what, count in counts.items() if count)


def _listed(name: str, faults: list[str]) -> str:
    faults = list(dict.fromkeys(faults))
    more = [f"and {len(faults) - _FAULTS_NAMED} more"] if faults[_FAULTS_NAMED:] else []
    return "\n  ".join([f"{name}:", *faults[:_FAULTS_NAMED], *more])
