"""The choice of files for a product and a span."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike
from gravmodel.support.threads import read_in_threads
from l1bio.catalogue.choice import Duplicate, best_of_each_day, duplicates_among, warn_of_duplicates
from l1bio.catalogue.files import File, GpsFile
from l1bio.catalogue.joining import join_changes, join_days, series_column, with_equal_slots
from l1bio.catalogue.memory import file_datasets
from l1bio.catalogue.search import EVENTS, Bundle, search, search_gps
from l1bio.formats import receiver
from l1bio.kinematic import join_covariance
from l1bio.layouts import PRODUCTS
from l1bio.names import KINEMATIC, KINEMATIC_COVARIANCE, satellite_for, suffix_of
from l1bio.times import as_day, as_times

#: The products that can fill each role, best first.
ROLES = {
    "ranging": ("KBR1B",),
    "laser": ("LRI1B",),
    "orbit": ("GNV1B", "GNI1B"),
    "attitude": ("SCA1B",),
    "accelerometer": ("ACH1B", "ACT1B", "ACC1B"),
    KINEMATIC: (KINEMATIC,),
}

_EARLIEST, _LATEST = as_times("1900")[()], as_times("2200")[()]


class Catalogue:
    """The mission files under a folder, searched in depth: loose or in bundles, gzipped or not.

    A bundle is unpacked, in memory, only when one of its days is asked for. A catalogue can be
    pickled, and shared between threads. `from_datasets` makes one of data in memory, whose
    `folder` is None.

    A `product` is a name such as ``"KBR1B"`` or ``"AOD1B"``, or a role: ``"ranging"``,
    ``"laser"``, ``"orbit"`` (GNV1B or GNI1B, never mixed), ``"attitude"``, ``"accelerometer"``
    (day by day ACH1B, else ACT1B, else ACC1B) or ``"kinematic"``. Each day takes the highest
    release that it has, and a file without records gives way to any other. The bundle ACX2 goes
    before ACX, and what GRACE-B measured before its transplant. A `satellite` is A to D; ranging
    and AOD1B need none.

    Parameters
    ----------
    folder
        Where to search.

    Examples
    --------
    >>> import l1bio
    >>> for day in ("2019-07-01", "2019-07-02"):
    ...     ranging = l1bio.make_dataset("KBR1B", "C", [f"{day}T06:00"], range_rate=0.25)
    ...     l1bio.write(ranging, "two_days/" + l1bio.file_name("KBR1B", day, "C"))
    >>> l1bio.Catalogue("two_days").open("ranging")["time"].dt.day.values.tolist()
    [1, 2]
    """

    def __init__(self, folder: PathLike) -> None:
        absolute = Path(folder).absolute()
        if not absolute.exists():
            raise InputError("there is no such folder", folder)
        self._fill(absolute, *search(absolute), None)

    @classmethod
    def from_datasets(cls, datasets: Iterable[xr.Dataset]) -> Self:
        """Make a catalogue of datasets in memory, which serves wherever one of a folder does.

        The data are copied, so later changes to the datasets do not reach the catalogue.

        Parameters
        ----------
        datasets
            What `read` and `open` return, in any order and any units: Level-1B products,
            kinematic orbits and covariances, AOD1B, the sequence of events, and GPS observations,
            orbits, clocks, biases and antennas. The attributes `product` and `satellite` say what
            each is. One may span many days or part of one, and its times need not be sorted.
            The pieces of a product are joined.

        Returns
        -------
        Catalogue
            One whose `folder` is None.

        Raises
        ------
        InputError
            Naming the item of the list, if it does not tell its product or satellite, if its
            `time_scale` is not GPS, or if it overlaps another with different values.

        Examples
        --------
        >>> import l1bio
        >>> ranging = l1bio.make_dataset("KBR1B", "C", ["2019-07-01T06:00"], range_rate=0.25)
        >>> Catalogue.from_datasets([ranging]).days("ranging")
        [np.datetime64('2019-07-01')]
        """
        files, gps_files = file_datasets(
            [datasets] if isinstance(datasets, xr.Dataset) else datasets
        )
        catalogue = cls.__new__(cls)
        catalogue._fill(None, files, [], gps_files)
        return catalogue

    def _fill(
        self,
        folder: Path | None,
        loose: list[File],
        bundles: list[Bundle],
        gps_files: list[GpsFile] | None,
    ) -> None:
        self.folder, self._loose, self._bundles, self._gps = folder, loose, bundles, gps_files
        self._listed: dict[Bundle, list[File]] = {}

    def __repr__(self) -> str:
        return "<Catalogue in memory>" if self.in_memory else f"Catalogue({str(self.folder)!r})"

    @property
    def in_memory(self) -> bool:
        """Whether the catalogue was made from datasets, not from a folder."""
        return self.folder is None

    def satellites(self) -> tuple[str, ...]:
        """Return the letters of the satellites that have data, such as ``("C", "D")``."""
        kinds = {_kind(bundle): bundle for bundle in self._bundles}
        files = self._files(b for b in kinds.values() if b.may_hold("GNV1B"))
        return tuple(sorted({file.satellite for file in files} & set("ABCD")))

    def days(
        self, product: str, satellite: str | None = None, start: Any = None, end: Any = None
    ) -> list[np.datetime64]:
        """Find the days that have a file of a product.

        Parameters
        ----------
        product, satellite, start, end
            As for `open`.

        Returns
        -------
        list of numpy.datetime64
            The dates, in order.
        """
        start, end = _span(start, end)
        return sorted({file.day for file in self._during(product, satellite, start, end)})

    def files(
        self, product: str, satellite: str | None = None, start: Any = None, end: Any = None
    ) -> list[File]:
        """Find the files that `open` would read.

        Parameters
        ----------
        product, satellite, start, end
            As for `open`.

        Returns
        -------
        list of File
            Each has `label`, `fingerprint` and `load`.
        """
        start, end = _span(start, end)
        if series_column(product):
            return self._changes(product, satellite, start, end)
        found = self._during(product, satellite, start, end)
        chosen = best_of_each_day(found, _products(product), by_coverage=product == "orbit")
        if chosen and chosen[0].product == KINEMATIC:
            spare = self._during(KINEMATIC_COVARIANCE, chosen[0].satellite, start, end)
            days = {file.day for file in chosen if suffix_of(file.name) in (".txt", ".asc")}
            chosen += best_of_each_day([f for f in spare if f.day in days], [KINEMATIC_COVARIANCE])
        return chosen

    def duplicates(
        self, product: str, satellite: str | None = None, start: Any = None, end: Any = None
    ) -> list[Duplicate]:
        """Find the files that `open` passes over for another of the same product, day and release.

        Parameters
        ----------
        product, satellite, start, end
            As for `open`.

        Returns
        -------
        list
            Pairs of files, `used` and `passed_over`.
        """
        chosen = self.files(product, satellite, start, end)
        # A record that is in force may come from a day before the span.
        spans = [(f.day, f.day + 1) for f in chosen] if series_column(product) else [(start, end)]
        kinds = dict.fromkeys((file.product, file.satellite) for file in chosen)
        found = [f for kind in kinds for span in spans for f in self._during(*kind, *_span(*span))]
        return duplicates_among(found, chosen)

    def open(
        self,
        product: str,
        satellite: str | None = None,
        start: Any = None,
        end: Any = None,
        **read_options: Any,
    ) -> xr.Dataset:
        """Return the records from `start` up to, but not including, `end`, in order of time.

        Overlaps at midnight are removed, and a day without a file is a gap. A product that comes
        only on change, such as VKB1B, also gives the record in force at `start`. The attributes
        `files` (one a line), `products` and `releases` report the choice, and `duplicates` draw
        a warning.

        Parameters
        ----------
        product, satellite
            A product or a role, and a letter from A to D.
        start, end
            Instants in GPS time; a date means its first midnight. `end` is excluded, unlike in
            `solver.gps.kinematic_orbit`: 1 July is ``"2019-07-01", "2019-07-02"``.
        **read_options
            `max_degree` and `components`, as in `read`.

        Returns
        -------
        xarray.Dataset
            The product's variables over ``time``, as `read` gives them.

        Raises
        ------
        InputError
            If no day of the span has a file.
        """
        files = self.files(product, satellite, start, end)
        start, end = _span(start, end)
        if not files:
            raise self._nothing(product, satellite, start, end)
        warn_of_duplicates(self.duplicates(product, satellite, start, end))
        covariances = {file.day: file for file in files if file.product == KINEMATIC_COVARIANCE}
        pieces = []
        for file in files[: len(files) - len(covariances)]:
            dataset = file.load(**read_options)
            if beside := covariances.get(file.day):
                dataset = join_covariance(dataset, beside.load(), beside.label)
            pieces.append((file, dataset))
        series = series_column(product)
        joined = (
            join_changes(pieces, series, start, end) if series else join_days(pieces, start, end)
        )
        return joined.assign_attrs(files="\n".join(dict.fromkeys(file.name for file in files)))

    def gps_files(self) -> list[GpsFile]:
        """Return the RINEX, SP3, clock, ANTEX and bias files, each with its product and span."""
        if self._gps is None and self.folder:
            self._gps = search_gps(self.folder)
        return list(self._gps or ())

    def event_files(self) -> list[File]:
        """Find the sequences of events.

        Returns
        -------
        list
            The files that `events` reads, each with `label`, `fingerprint` and `load`.
        """
        undated = (bundle for bundle in self._bundles if bundle.start <= _EARLIEST)
        return [file for file in self._files(undated) if file.product == EVENTS]

    def events(self) -> xr.Dataset | None:
        """Return the sequence of events, by time and without withdrawn lines, or None."""
        if not (files := self.event_files()):
            return None
        # Each issue of the file holds the whole mission, so of each mission the latest counts.
        latest = {}
        loaded = [(file, file.load()) for file in files]
        for file, events in sorted(loaded, key=lambda pair: pair[1].sizes["time"]):
            latest[bool(np.isin(events["satellite"].values, list("ABX")).any())] = (file, events)
        whole = xr.concat(with_equal_slots([events for _, events in latest.values()]), "time")
        whole.attrs["files"] = "\n".join(file.name for file, _ in latest.values())
        return whole.isel(time=~whole["withdrawn"].values.astype(bool)).sortby("time")

    def _files(self, bundles: Iterable[Bundle]) -> list[File]:
        """Return the loose files and the members of some bundles."""
        wanted, listed = list(bundles), self._listed
        if unlisted := [bundle for bundle in wanted if bundle not in listed]:
            listed = listed | dict(
                zip(unlisted, read_in_threads(Bundle.files, unlisted), strict=True)
            )
            # A new mapping, so that no other thread sees one change while it reads or pickles.
            self._listed = self._listed | listed
        return self._loose + [file for bundle in wanted for file in listed[bundle]]

    def _during(
        self,
        product: str,
        satellite: str | None,
        start: Any,
        end: Any,
        among: list[Bundle] | None = None,
    ) -> list[File]:
        products = _products(product)
        bundles = [
            bundle
            for bundle in (self._bundles if among is None else among)
            if bundle.start < end and bundle.end > start and bundle.may_hold(products[0])
        ]
        first, last = as_day(start), as_day(end - np.timedelta64(1, "ns"))
        files = [
            f for f in self._files(bundles) if f.product in products and first <= f.day <= last
        ]
        if satellite is not None:
            letter = satellite_for(products[0], satellite)
            return [file for file in files if file.satellite == letter]
        if len(letters := sorted({file.satellite for file in files})) > 1:
            raise InputError(
                f"say which satellite's {product}: {' or '.join(letters)}", self.folder
            )
        return files

    def _changes(self, product: str, satellite: str | None, start: Any, end: Any) -> list[File]:
        """Return the files of the span, and earlier ones back to a record in force at `start`."""
        among = self._with_vkb1b(end) if _products(product) == ("VKB1B",) else self._bundles

        def daily(since: Any, until: Any) -> list[File]:
            found = self._during(product, satellite, since, until, among) if since < until else []
            return best_of_each_day(found, _products(product))

        def reaches(file: File, time: Any) -> bool:
            return bool((file.load()["time"].values <= time).any())

        # Bundles are opened one by one, going back, as the record is seldom far.
        earlier = {bundle.start for bundle in among if _EARLIEST < bundle.start < start}
        for since in (start, *sorted(earlier, reverse=True), _EARLIEST):
            files = daily(since, end)
            for index in reversed(range(len(files))):
                if files[index].day <= start and reaches(files[index], start):
                    return files[index:]
        # A later file may list the records of earlier times as well.
        return files or [file for file in daily(end, _LATEST) if reaches(file, start)][:1]

    def _with_vkb1b(self, end: Any) -> list[Bundle]:
        """Return the bundles worth unpacking. The last of each kind before `end` speaks for all.

        The archives' daily bundles never hold VKB1B, so going back would unpack every one.
        """
        begun = [b for b in self._bundles if b.start < end and b.may_hold("VKB1B")]
        last = {_kind(bundle): bundle for bundle in sorted(begun, key=lambda b: b.start)}
        holding = {file.path for file in self._files(last.values()) if file.product == "VKB1B"}
        return [b for b in begun if b.start <= _EARLIEST or last[_kind(b)].path in holding]

    def _nothing(self, product: str, satellite: str | None, start: Any, end: Any) -> InputError:
        products = _products(product)
        cause = f"there is no {' or '.join(products)} {'dataset' if self.in_memory else 'file'}"
        if satellite is not None and products != ("AOD1B",):
            cause += f" of satellite {satellite_for(products[0], satellite)}"
        if start > _EARLIEST and end < _LATEST:
            cause += f" from {as_day(start)} to {as_day(end - np.timedelta64(1, 'ns'))}"
        if self.in_memory:
            return InputError(f"{cause}; add it to the list")
        remedy = "put the files, or their bundles, under this folder"
        return InputError(f"{cause}; {remedy}", self.folder)


def _kind(bundle: Bundle) -> str:
    """Bundles whose names differ only in their digits hold the same products and satellites."""
    return bundle.path.name.translate(dict.fromkeys(b"0123456789"))


def _span(start: Any, end: Any) -> tuple[Any, Any]:
    start = _EARLIEST if start is None else as_times(start)[()]
    end = _LATEST if end is None else as_times(end)[()]
    if end <= start:
        raise InputError(f"the span must end after its start, {start}; the end is excluded")
    return start, end


def _products(product: str) -> tuple[str, ...]:
    if product == KINEMATIC_COVARIANCE:
        return (product,)
    if product.upper() in (known := (*PRODUCTS, *receiver.PRODUCTS, "AOD1B")):
        return (product.upper(),)
    if product.lower() not in ROLES:
        raise InputError(f"unknown product {product!r}; known are {', '.join((*ROLES, *known))}")
    return ROLES[product.lower()]
