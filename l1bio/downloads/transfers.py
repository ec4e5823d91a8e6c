"""Transfers and listings that go on where they were cut, within a bounded number of attempts."""

import itertools
import os
import re
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from html.parser import HTMLParser
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import requests

from gravmodel.support.errors import InputError, warn
from l1bio.bundles import MAX_BUNDLE_BYTES
from l1bio.downloads.connection import PassingError, Session, check_status, network_errors
from l1bio.downloads.locations import is_plain_name
from l1bio.downloads.partial import Partial, Version

#: Told the bytes that have arrived, and those that were announced.
Watcher = Callable[[int, int | None], None]
#: Raises an InputError if the file that has arrived cannot serve.
Check = Callable[[Path], None]

_BLOCK_BYTES = 2**18
_MOST_LISTING_BYTES = 2**25
_FIRST_PAUSE, _LONGEST_PAUSE, _LONGEST_PAUSE_ASKED = 2.0, 60.0, 3600.0
# After this many files in a row have failed, a server counts as down.
_MOST_FAILURES = 3
_MOST_CONNECTIONS = 10_000
_RANGE = re.compile(r"bytes (\d{1,18})-\d+/(\d{1,18}|\*)")


class _LinkParser(HTMLParser):
    """Collects the last part of each link's path."""

    def __init__(self) -> None:
        super().__init__()
        self.names: set[str] = set()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and (link := dict(attrs).get("href")):
            self.names.add(unquote(link.partition("?")[0].partition("#")[0].rpartition("/")[2]))


def address_of(folder: str, name: str) -> str:
    """Return the address of a file in a folder."""
    return f"{folder}/{quote(name)}"


class Client:
    """Makes one transfer at a time. `timeout` is the longest silence, in seconds."""

    def __init__(self, timeout: float = 60.0, retries: int = 3) -> None:
        self.timeout, self.retries = timeout, retries
        self._session = Session()
        self._failures: Counter[str] = Counter()
        self._listings: dict[str, list[str] | InputError] = {}

    def close(self) -> None:
        """Close the connections that were kept open."""
        self._session.close()

    def listing(self, folder: str) -> list[str]:
        """Return the names that a folder's index page links to. It is asked for once."""
        if folder not in self._listings:
            try:
                self._listings[folder] = self._read_listing(folder)
            except InputError as error:
                self._listings[folder] = error
        if isinstance(known := self._listings[folder], InputError):
            raise known
        return known

    def download(
        self,
        address: str,
        target: Path,
        check: Check,
        watch: Watcher,
        limit: int = MAX_BUNDLE_BYTES,
    ) -> None:
        """Save a file, which gets its name only once it is whole and `check` has passed it.

        If this fails or is interrupted, what arrived stays for the next run to build on.
        """
        partial = Partial(target, address)
        try:
            self._persist(partial, check, watch, limit)
            with partial.path.open("r+b") as written:
                os.fsync(written.fileno())
            partial.path.replace(target)
        finally:
            if not (partial.is_resumable and partial.size):
                partial.discard()

    def _read_listing(self, folder: str) -> list[str]:
        links = _LinkParser()
        with tempfile.TemporaryDirectory() as scratch:
            page = Path(scratch, "index")
            self.download(f"{folder}/", page, lambda _: None, lambda *_: None, _MOST_LISTING_BYTES)
            links.feed(page.read_text("utf-8", errors="replace"))
        return sorted(filter(is_plain_name, links.names))

    def _persist(self, partial: Partial, check: Check, watch: Watcher, limit: int) -> None:
        """Try again after each fault. Only attempts that get no further count as retries."""
        address = partial.version.address
        server = urlsplit(address).netloc
        if self._failures[server] >= _MOST_FAILURES:
            raise InputError(f"not tried, since {server} keeps failing", address)
        furthest, fruitless = partial.size, 0
        for number in itertools.count(1):
            try:
                self._receive(partial, limit, watch)
                _check_content(partial, check)
            except PassingError as error:
                advanced = partial.is_resumable and partial.size > furthest
                furthest, fruitless = max(furthest, partial.size), 0 if advanced else fruitless + 1
                if fruitless > self.retries or number == _MOST_CONNECTIONS:
                    self._failures[server] += 1
                    tries = f" ({number} attempts)" if number > 1 else ""
                    raise InputError(f"{error}{tries}", address) from error
                if fruitless:
                    self._pause(error, fruitless, address)
            else:
                self._failures[server] = 0
                return

    def _pause(self, error: PassingError, fruitless: int, address: str) -> None:
        asked = f"{error}, and asks for a pause of {error.pause / 60:.0f} min"
        if error.pause > _LONGEST_PAUSE_ASKED:
            self._failures[urlsplit(address).netloc] = _MOST_FAILURES
            raise InputError(f"{asked}; try again then", address) from error
        if error.pause > _LONGEST_PAUSE:
            warn(f"{asked}; waiting", address)
        time.sleep(max(error.pause, min(_FIRST_PAUSE * 2 ** (fruitless - 1), _LONGEST_PAUSE)))

    def _receive(self, partial: Partial, limit: int, watch: Watcher) -> None:
        """Ask for what is missing, and append all that comes."""
        address = partial.version.address
        with network_errors(address):
            response = self._session.get(
                address, headers=_range_headers(partial), stream=True, timeout=self.timeout
            )
        with response:
            size = _start_of(response, partial)
            announced = partial.version.size
            with partial.path.open("ab") as file, network_errors(address):
                # Neither decoded nor buffered, so that a cut loses nothing.
                response.raw.enforce_content_length = False
                while block := response.raw.read1(_BLOCK_BYTES, decode_content=False):
                    size += file.write(block)
                    file.flush()
                    if size > limit:
                        partial.is_resumable = False
                        raise InputError(f"this is above the limit of {limit >> 20} MiB", address)
                    watch(size, announced)
        if announced is not None and size != announced:
            raise PassingError(f"the transfer was cut after {size} of {announced} bytes")


def _range_headers(partial: Partial) -> dict[str, str]:
    if not partial.size:
        return {}
    validator = partial.version.validator
    return {"Range": f"bytes={partial.size}-"} | ({"If-Range": validator} if validator else {})


def _start_of(response: requests.Response, partial: Partial) -> int:
    """Return the byte at which an answer starts, and leave `partial` with just the bytes before."""
    address, headers = partial.version.address, response.headers
    if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
        partial.discard()
        raise PassingError("the server has no more of this file")
    check_status(response, address)
    is_part = response.status_code == HTTPStatus.PARTIAL_CONTENT
    stated = _RANGE.fullmatch(headers.get("Content-Range", "").strip())
    length = stated[2] if is_part and stated else headers.get("Content-Length", "")
    size = int(length) if length.isdecimal() else None
    version = Version(address, size, headers.get("ETag"), headers.get("Last-Modified"))
    if not is_part:
        partial.discard()
    elif not stated or int(stated[1]) != partial.size:
        partial.discard()
        raise PassingError("the server sent another part than was asked for")
    elif not version.agrees_with(partial.version):
        partial.discard()
        raise PassingError("the file changed on the server during the transfer")
    if partial.version.size is None:
        partial.describe(version)
    partial.is_resumable = is_part or "bytes" in headers.get("Accept-Ranges", "")
    return partial.size


def _check_content(partial: Partial, check: Check) -> None:
    try:
        check(partial.path)
    except InputError as error:
        # Where no length was announced, a cut shows only now, and what came is still good.
        if partial.version.size is not None:
            partial.discard()
        raise PassingError(error.cause) from error
