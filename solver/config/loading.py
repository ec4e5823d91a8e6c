"""Read a configuration as people write it, and say exactly what is wrong with it."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError

from gravmodel.support.errors import InputError
from gravmodel.support.files.text import read_text
from solver.config.names import BUILT_IN, strategy_names
from solver.config.schema import FORMAT_VERSION, Configuration
from solver.config.section import Section

Place = tuple[str | int, ...]

# Settings of format version 1 that have another name now.
RENAMED = {"stand_ins": "accelerations_without_accelerometer"}

# Strings and comments are matched too, so that words inside them are left alone.
_BOOLEAN = re.compile(r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|\b(true|false)\b""", re.IGNORECASE)


class _SettingError(Exception):
    """A fault in the settings: its place among the keys, and its cause."""


def _nearest(word: str, choices: list[str]) -> str:
    close = difflib.get_close_matches(word, choices, n=1)
    return f'did you mean "{close[0]}"?' if close else f"choose from {', '.join(choices)}"


def _members(annotation: Any) -> list[Any]:
    """Return a type and all types within it."""
    return [annotation, *(inner for part in get_args(annotation) for inner in _members(part))]


def section_of(annotation: Any) -> type[Section] | None:
    """Return the kind of table that a setting holds, if any."""
    kinds = (member for member in _members(annotation) if isinstance(member, type))
    sections = (kind for kind in kinds if not get_origin(kind) and issubclass(kind, Section))
    return next(sections, None)


def _tidy_value(value: Any, annotation: Any, place: Place, folder: Path) -> Any:
    members = _members(annotation)
    if isinstance(value, list | tuple):
        return [
            _tidy_value(item, annotation, (*place, at), folder) for at, item in enumerate(value)
        ]
    if isinstance(value, Mapping) and (section := section_of(annotation)):
        return _tidy(value, section, place, folder)
    if value is False and type(None) in members:
        return None
    if isinstance(value, bool) and bool not in members:
        raise _SettingError(place, f"{str(value).lower()} is no value for this setting")
    if isinstance(value, str | PathLike) and Path in members:
        return (folder / Path(value).expanduser()).resolve()
    if isinstance(value, str):
        literals = (member for member in members if get_origin(member) is Literal)
        words = (word for literal in literals for word in get_args(literal))
        return next((word for word in words if word.lower() == value.strip().lower()), value)
    return value


def _tidy(
    table: Mapping[str, Any], section: type[Section], place: Place, folder: Path
) -> dict[str, Any]:
    """Spell keys and choices as the schema does, resolve paths, and refuse unknown keys."""
    result = {}
    for written, value in table.items():
        key = written.strip().lower().replace("-", "_")
        key = RENAMED.get(key, key) if section is Configuration else key
        if key not in section.model_fields:
            hint = _nearest(key, list(section.model_fields))
            raise _SettingError((*place, written), f"there is no such setting; {hint}")
        if key in result:
            raise _SettingError((*place, written), "it is given twice")
        annotation = section.model_fields[key].annotation
        result[key] = _tidy_value(value, annotation, (*place, key), folder)
    return result


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key. Anything else, a list too, is replaced."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = _merged(base[key], value) if both_tables else value
    return result


def _changed(base: Configuration, table: Mapping[str, Any], folder: Path) -> Configuration:
    merged = _merged(base.model_dump(), _tidy(table, Configuration, (), folder))
    try:
        return Configuration.model_validate(merged)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if first["type"] == "missing":
            cause = "it is missing"
        elif first["type"] != "value_error":
            cause += f", not {first['input']!r}"
        raise _SettingError(first["loc"], cause) from error


def _describe(place: Place) -> str:
    keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)
    return keys.lstrip(".") or "the configuration"


def _line_of(text: str, place: Place) -> str | None:
    """Follow the keys through the text, as far as they are written there."""
    start, found = 0, False
    for previous, key in zip((None, *place), place, strict=False):
        word, repeats = (previous, key) if isinstance(key, int) else (key, 1)
        names = [str(word), *(old for old, new in RENAMED.items() if new == word)]
        spelled = f"(?:{'|'.join(map(re.escape, names))})".replace("_", "[-_]")
        pattern = re.compile(rf"^[^#\n]*?(?<![\w-]){spelled}(?![\w-])\s*[\].=]", re.I | re.M)
        for _ in range(repeats):
            if match := pattern.search(text, start + isinstance(key, int)):
                start, found = match.start(), True
    return f"line {text.count(chr(10), 0, start) + 1}" if found else None


def _parse(text: str, path: str | PathLike[str]) -> dict[str, Any]:
    lowered = _BOOLEAN.sub(lambda match: match[0].lower() if match[1] else match[0], text)
    try:
        return tomllib.loads(lowered.replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).partition(" (at ")
        raise InputError(f"this is not valid TOML: {cause}", path, where[:-1] or None) from error


def _take(table: dict[str, Any], key: str, default: Any) -> Any:
    return next((table.pop(written) for written in list(table) if written.lower() == key), default)


def _from_text(text: str, path: str | PathLike[str], folder: Path) -> Configuration:
    table = _parse(text, path)
    try:
        version = _take(table, "format_version", FORMAT_VERSION)
        if not isinstance(version, int) or version < 1:
            cause = f"it should be a positive whole number without quotes, not {version!r}"
            raise _SettingError(("format_version",), cause)
        if version > FORMAT_VERSION:
            cause = f"this gracefield reads up to version {FORMAT_VERSION}, not {version!r}"
            raise _SettingError(("format_version",), f"{cause}; upgrade gracefield")
        parent = _take(table, "extends", None)
        if parent is not None and str(parent).lower() not in strategy_names():
            hint = _nearest(str(parent), strategy_names())
            raise _SettingError(("extends",), f"there is no strategy {parent!r}; {hint}")
        base = Configuration() if parent is None else load_strategy(parent)
        named = base.model_copy(update={"name": Path(path).stem, "description": ""})
        return _changed(named, table, folder)
    except _SettingError as error:
        place, cause = error.args
        raise InputError(f"{_describe(place)}: {cause}", path, _line_of(text, place)) from error


def load_strategy(name: str = "default") -> Configuration:
    """Return a built-in strategy.

    Parameters
    ----------
    name
        One of `strategy_names`.

    Returns
    -------
    Configuration

    Examples
    --------
    >>> load_strategy("tongji2018").orbit.approach
    'short_arc'
    """
    name = name.strip().lower()
    if name not in strategy_names():
        raise InputError(f"there is no strategy {name!r}; {_nearest(name, strategy_names())}")
    text = (BUILT_IN / f"{name}.toml").read_text(encoding="utf-8")
    return _from_text(text, f"{name}.toml", Path())


def load_configuration(path: str | PathLike[str]) -> Configuration:
    """Read a TOML configuration. With ``extends = "NAME"`` it changes a built-in strategy.

    Parameters
    ----------
    path
        The file. Relative paths in it start from its folder.

    Returns
    -------
    Configuration
    """
    return _from_text(read_text(path), path, Path(path).parent)


def configure(configuration: Configuration, /, **changes: Any) -> Configuration:
    """Return a configuration with some settings changed.

    Parameters
    ----------
    configuration
        The settings to start from, which stay as they are.
    **changes
        Tables as dictionaries, in SI units. They merge key by key, and a list is replaced.

    Returns
    -------
    Configuration

    Examples
    --------
    >>> configure(load_strategy("hust2024"), job={"max_degree": 60}).job.max_degree
    60
    """
    try:
        return _changed(configuration, changes, Path())
    except _SettingError as error:
        place, cause = error.args
        raise InputError(f"{_describe(place)}: {cause}") from error


def as_configuration(configuration: Configuration | str) -> Configuration:
    """Return a configuration as it is, or the strategy of that name."""
    if isinstance(configuration, Configuration):
        return configuration
    if isinstance(configuration, str) and not configuration.lower().endswith(".toml"):
        return load_strategy(configuration)
    if isinstance(configuration, str | PathLike):
        return load_configuration(configuration)
    kind = type(configuration).__name__
    raise InputError(f"give a Configuration or the name of a strategy, not a {kind}")
