"""Calls that are made only when their results are needed, and whose arguments load on use."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gravmodel.support.errors import collected_warnings, warn
from solver.estimation.solution import RoundingError
from solver.execution.store import Deferred, Entry


class _LazyList(Sequence[Any]):
    """Loads an item at each use, so that a month's results are never in memory together."""

    def __init__(self, items: list[Any]) -> None:
        self._items = items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        return _loaded(self._items[index])

    def __iter__(self) -> Iterator[Any]:
        return map(_loaded, self._items)


def _loaded(argument: Any) -> Any:
    if isinstance(argument, list) and any(isinstance(item, Deferred) for item in argument):
        return _LazyList(argument)
    return argument.load() if isinstance(argument, Deferred) else argument


@dataclass(frozen=True)
class Call(Deferred):
    """A function with its arguments, as it travels to a worker."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    entry: Entry | None
    """Where the result goes. Without one, the call is made by each that uses its result."""

    def load(self) -> Any:
        """Compute the result."""
        options = {name: _loaded(option) for name, option in self.options.items()}
        return self.function(*map(_loaded, self.arguments), **options)

    def run(self) -> None:
        """Compute the result, and keep it with its own warnings and those of its arguments."""
        assert self.entry is not None
        try:
            with collected_warnings() as messages:
                value = self.load()
        except RoundingError:  # The run goes on, and when it resumes it need not try again.
            value = RoundingError()
        except Exception:
            for message in messages:  # they may tell the cause
                warn(message)
            raise
        self.entry.save(value, sorted(messages))


@dataclass(frozen=True)
class Kind:
    """How the tasks of one function are run and kept."""

    stage: str
    """The name under which the tasks' time is booked."""
    description: str
    wide: bool = False
    """The tasks need much memory and use all cores, so a machine runs one at a time."""
    transient: bool = False
    """The results are removed as soon as they have been used."""
    inline: bool = False
    """The results are not kept, but computed within the tasks that use them."""


@dataclass(eq=False)
class Task:
    """A promise of a call's result."""

    kind: Kind
    key: str
    """A digest of the program, the function, and all that its result depends on."""
    call: Call
    needs: tuple["Task", ...]
    """The tasks whose results must be kept before this one can run."""

    @property
    def entry(self) -> Entry:
        """Where the result goes."""
        assert self.call.entry is not None
        return self.call.entry

    def release(self) -> None:
        """Let go of the arguments of a call that has been made, which may free their memory."""
        self.call, self.needs = Call(self.call.function, (), {}, self.entry), ()
