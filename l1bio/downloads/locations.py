"""The table of locations, and the addresses that it gives for a span of days."""

import difflib
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from fnmatch import fnmatchcase
from importlib import resources
from pathlib import PureWindowsPath
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import PathLike, read_text

FORMAT_VERSION = 1

Content = Literal["bundle", "mission", "coefficients", "gps", "text", "zip"]
Setting = Literal[
    "static", "ocean_tides", "atmospheric_tides", "ocean_pole_tide", "earth_orientation"
]

_TABLES = ("servers", "sources", "papers", "variants")
_GPS_ORIGIN = date(1980, 1, 6)


@dataclass(frozen=True)
class Span:
    """Days from `first` to `last`, both included."""

    first: date = date.min
    last: date = date.max


@dataclass(frozen=True)
class FileRequest:
    """The address of a folder, and names or patterns of which the first that exists is wanted."""

    folder: str
    names: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.folder}/{' | '.join(self.names)}"


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Source(_Table):
    """One kind of file. The head of ``locations.toml`` explains the keys."""

    group: str
    folder: str | tuple[str, ...]
    files: tuple[str, ...] = Field(min_length=1)
    into: str
    content: Content
    needed: Literal["all", "some", "none"] = "all"
    first: date = date.min
    last: date = date.max
    before: int = Field(default=0, ge=0, le=31)
    after: int = Field(default=0, ge=0, le=31)
    cache: Literal["no", "keep", "renew"] = "no"
    setting: Setting | None = None
    newest: bool = False
    hides_absence: bool = False
    inferred: bool = False

    @property
    def folders(self) -> tuple[str, ...]:
        """The folder of each entry of `files`."""
        return (self.folder,) * len(self.files) if isinstance(self.folder, str) else self.folder

    @property
    def is_daily(self) -> bool:
        """Whether its addresses depend on the day."""
        texts = (*self.folders, *self.files)
        return any(key in text for text in texts for key in ("{day", "{week"))

    def on(self, day: date, servers: dict[str, str]) -> list[FileRequest]:
        """Return the requests of one day."""
        week, weekday = divmod((day - _GPS_ORIGIN).days, 7)
        words = {name: address.rstrip("/") for name, address in servers.items()}
        values = words | {"day": day, "week": f"{week:04}", "weekday": weekday}
        return [
            FileRequest(
                folder.format_map(values).rstrip("/"),
                tuple(name.strip() for name in names.format_map(values).split("|")),
            )
            for folder, names in zip(self.folders, self.files, strict=True)
        ]


class Paper(_Table):
    """The background models of a published strategy, where they differ from the usual ones."""

    ocean_tides: str = "fes2014b"
    variants: tuple[str, ...] = ()
    settings: dict[str, str | int] = {}
    lacking: str = ""


class Locations(_Table):
    """The servers, and the sources on them."""

    servers: dict[str, str]
    sources: dict[str, Source]
    paper: Paper = Paper()
    """The paper of the strategy for which the table was loaded."""

    @model_validator(mode="after")
    def _check_addresses(self) -> Self:
        for name, source in self.sources.items():
            if len(source.folders) != len(source.files):
                raise ValueError(f"sources.{name}: give one folder, or one for each of the files")
            try:
                requests = source.on(_GPS_ORIGIN, self.servers)
            except (LookupError, AttributeError, TypeError, ValueError) as error:
                raise ValueError(f"sources.{name}: a placeholder is wrong: {error}") from error
            for request in requests:
                if fault := _fault_of_address(request.folder):
                    raise ValueError(f"sources.{name}: {fault}")
            into = PureWindowsPath(source.into)  # which knows both separators
            if into.anchor or ".." in into.parts:
                raise ValueError(f"sources.{name}: into must stay within the output folder")
            if not all(is_plain_name(file) for request in requests for file in request.names):
                raise ValueError(f"sources.{name}: files must be names, without a folder")
        return self

    def select(self, groups: Iterable[str], span: Span, skip: Iterable[str] = ()) -> list[str]:
        """Return the names of the sources of some groups that serve a day of the span."""
        groups, skip = list(groups), list(skip)
        known = [source.group for source in self.sources.values()]
        for group in groups:
            kind, _, name = group.rpartition("/")
            _require(name, [key.rpartition("/")[2] for key in known if key.startswith(kind)], kind)
        for name in skip:
            _require(name, self.sources, "source")
        return [
            name
            for name, source in self.sources.items()
            if source.group in groups and name not in skip
            if source.first <= span.last and span.first <= source.last
        ]

    def requests(self, name: str, span: Span) -> list[FileRequest]:
        """Return what to ask a source for, each once."""
        source = self.sources[name]
        if not source.is_daily:
            return source.on(_GPS_ORIGIN, self.servers)
        first, last = max(span.first, source.first), min(span.last, source.last)
        if first == date.min or last == date.max:
            raise InputError(f"{name} has a file for each day, so it needs --start and --end")
        offsets = range(-source.before, (last - first).days + source.after + 1)
        days = (first + timedelta(offset) for offset in offsets)
        return list(
            dict.fromkeys(request for day in days for request in source.on(day, self.servers))
        )


def _fault_of_address(address: str) -> str | None:
    """Say what is wrong with an address, and never repeat a password."""
    try:
        parts = urlsplit(address)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        if is_sound and "@" not in parts.netloc:
            return None
    except ValueError:
        pass
    if "@" in address:
        return "the address holds a user name or a password, and gracefield does not log in"
    return f"{address} is no http or https address"


def is_plain_name(name: str) -> bool:
    """Tell whether a name can only mean a visible file in the folder that it is joined to."""
    return bool(name) and name.isprintable() and name[0] != "." and not set(name) & set("/\\:")


def built_in_table() -> str:
    """Return the text of the table that comes with the package."""
    return (resources.files("l1bio.downloads") / "locations.toml").read_text(encoding="utf-8")


def load_locations(path: PathLike | None = None, strategy: str = "default") -> Locations:
    """Return the built-in table for a strategy, changed key by key by the file at `path`."""
    try:
        changes = tomllib.loads(read_text(path)) if path else {}
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"this is not valid TOML: {error}", path) from error
    _check_version(changes.get("format_version", FORMAT_VERSION), path)
    table = _for_strategy(tomllib.loads(built_in_table()), changes, strategy, path)
    try:
        locations = Locations.model_validate(table)
    except ValidationError as error:
        # A mistyped key is often also a missing one, and says more.
        fault = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            keys = {"sources": Source.model_fields, "paper": Paper.model_fields}.get(
                str(fault["loc"][0]), _TABLES
            )
            cause = f"there is no such key; {_nearest(str(fault['loc'][-1]), keys)}"
        # pydantic's own error repeats the input, which may hold a password.
        raise InputError(cause, path, ".".join(map(str, fault["loc"][:3])) or None) from None
    _check_servers(locations, changes, path)
    return locations


def _check_version(version: Any, path: PathLike | None) -> None:
    if type(version) is not int or version < 1:
        cause = f"expected a whole number without quotes, such as 1, not {version!r}"
        raise InputError(cause, path, "format_version")
    if version > FORMAT_VERSION:
        cause = f"this gracefield reads up to version {FORMAT_VERSION}, not {version}"
        raise InputError(f"{cause}; upgrade gracefield", path, "format_version")


def _for_strategy(
    built_in: dict[str, Any], changes: dict[str, Any], strategy: str, path: PathLike | None
) -> dict[str, Any]:
    """Lay the variants of a strategy's paper over the sources, where the user has left those be."""
    table = _merged(built_in, changes)
    papers, variants, _ = (table.pop(key) for key in ("papers", "variants", "format_version"))
    try:
        fitting = [item for key, item in papers.items() if fnmatchcase(strategy, key)]
        paper = fitting[-1] if fitting else {}
        for name in paper.get("variants", ()):
            _require(name, variants, "variant")
            for source, variant in variants[name].items():
                usual, given = built_in["sources"].get(source, {}), table["sources"].get(source, {})
                own = {key: value for key, value in given.items() if value != usual.get(key)}
                table["sources"][source] = given | variant | own
    except (AttributeError, TypeError):
        raise InputError("expected tables like those of the built-in file", path) from None
    except InputError as error:
        raise InputError(error.cause, path, "papers") from None
    return table | {"paper": paper}


def _check_servers(locations: Locations, changes: dict[str, Any], path: PathLike | None) -> None:
    """Refuse a mistyped server, which would leave the built-in address in force unnoticed."""
    folders = "".join(folder for source in locations.sources.values() for folder in source.folders)
    folders += str(changes.get("variants", ""))
    known = tomllib.loads(built_in_table())["servers"]
    for name in changes.get("servers", ()):
        if name not in known and f"{{{name}}}" not in folders:
            cause = f"no source uses this server; {_nearest(name, known)}"
            raise InputError(cause, path, f"servers.{name}")


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _require(word: str, choices: Iterable[str], kind: str) -> None:
    if word not in choices:
        raise InputError(f"the table has no {kind or 'group'} {word!r}; {_nearest(word, choices)}")


def _nearest(word: str, choices: Iterable[str]) -> str:
    choices = list(dict.fromkeys(choices))
    close = difflib.get_close_matches(word, choices, n=1)
    return f'did you mean "{close[0]}"?' if close else f"choose from {', '.join(choices)}"
