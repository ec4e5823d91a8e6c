"""The error and the warning that all four packages raise for faulty input."""

import inspect
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike, fspath

PACKAGES = ("gravmodel", "l1bio", "solver", "validate")
_PATH_START, _SEPARATOR = re.compile(r"(?:^|[\s'\"(=])(?=\S)"), re.compile(r"[/\\]")
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


class InputError(ValueError):
    """Input that cannot be used, reported as ``file, place: cause``.

    Parameters
    ----------
    cause
        What is wrong and, where there is one, the remedy.
    path
        The file or folder at fault.
    place
        Where in it, such as ``"line 12"`` or ``"byte 4096"``.

    Examples
    --------
    >>> print(InputError("order 3 exceeds degree 2", "model.gfc", "line 12"))
    model.gfc, line 12: order 3 exceeds degree 2
    """

    def __init__(
        self, cause: str, path: str | PathLike[str] | None = None, place: str | None = None
    ) -> None:
        # All three go to the base class, so that the error survives pickling between workers.
        super().__init__(cause, path, place)
        self.cause = cause
        self.path = None if path is None else fspath(path)
        self.place = place

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.path, self.place) if part)
        return f"{where}: {self.cause}" if where else self.cause


@contextmanager
def located(path: str | PathLike[str] | None, place: str | None = None) -> Iterator[None]:
    """Name a file and a place in each `InputError` of the block that names no file yet."""
    try:
        yield
    except InputError as error:
        if error.path is not None:
            raise
        raise InputError(error.cause, path, error.place or place) from None


class InputWarning(UserWarning):
    """Input that can be used, but not without the user knowing.

    ``warnings.simplefilter("error", InputWarning)`` refuses such input instead.
    """


def warn(cause: str, path: str | PathLike[str] | None = None, place: str | None = None) -> None:
    """Issue an `InputWarning` in the words of an error, unless warnings are being collected."""
    message, collected = str(InputError(cause, path, place)), _collector.get()
    if collected is None:
        warnings.warn(message, InputWarning, stacklevel=_depth_of_user())
    elif message not in collected:
        collected.append(message)


@contextmanager
def collected_warnings(pass_on: bool = False) -> Iterator[list[str]]:
    """Gather the distinct messages of `warn`. With `pass_on`, issue them when the block ends.

    Unlike `warnings.catch_warnings`, this leaves the process's state alone: it sees this thread,
    and those that `thread_map` starts from it.
    """
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)
        for message in messages if pass_on else ():
            warn(message)


def _depth_of_user() -> int:
    """Count the frames up to the first that is not ours, so that a warning points there."""
    frame, depth = inspect.currentframe(), 0
    inner = {*PACKAGES, "contextlib"}  # through which `collected_warnings` passes them on
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in inner:
        frame, depth = frame.f_back, depth + 1
    return depth


def without_folders(text: str) -> str:
    """Return a message with each path of this machine cut to its last name, for publishing."""
    for start in reversed([found.end() for found in _PATH_START.finditer(text)]):
        # The longest beginning that is a folder, since names may hold blanks.
        ends = [start + found.end() for found in _SEPARATOR.finditer(text[start : start + 4096])]
        for end in reversed(ends):
            if end > start + 1 and os.path.isdir(text[start:end]):  # noqa: PTH112 (never raises)
                text = text[:start] + text[end:]
                break
    return text
