"""The error and the warning that all four packages raise for faulty input."""

from os import PathLike, fspath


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


class InputWarning(UserWarning):
    """Input that can be used, but not without the user knowing."""
