"""The ``gracefield`` command. It only gathers each package's commands, and loads them on use."""

import difflib
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click
from click.shell_completion import CompletionItem

# The summaries stand here so that --help needs no numerical library.
COMMANDS = {
    "demo": ("solver.cli.solving:demo", "Simulate a few days, solve them, and show the result."),
    "fetch": ("solver.cli.fetching:fetch", "Download a month of data, models or Level-2 fields."),
    "check": ("solver.cli.solving:check", "Show what a folder holds, day by day."),
    "solve": ("solver.cli.solving:solve", "Turn Level-1B data into monthly gravity fields."),
    "rank": ("solver.cli.ranking:rank", "Rank gravity models by how well they fit the ranging."),
    "config": ("solver.cli.solving:config", "Print a strategy as a commented configuration."),
    "combine": ("solver.cli.solving:combine", "Add up saved normal equations and solve them."),
    "convert": (
        "l1bio.cli.commands:convert",
        "Convert a file to text, binary, gfc, netCDF or CSV.",
    ),
    "info": ("l1bio.cli.commands:info", "Describe a file, a bundle or a folder."),
    "kinematic": ("solver.cli.kinematic:kinematic", "Compute a kinematic orbit from GPS data."),
    "simulate": ("solver.cli.simulation:simulate", "Simulate a mission with a known truth."),
    "validate": (
        "solver.cli.validating:validate",
        "Compute metrics and reports for anyone's model.",
    ),
}


def _show_warning(message: Warning | str, *_place: Any, **_options: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@contextmanager
def _tidy_when_terminated() -> Iterator[None]:
    """Let a batch system's SIGTERM, or a closed terminal, unwind the stack as Ctrl-C does."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # One that is ignored, as under nohup, stays so.
    taken = [number for number in numbers if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, lambda number, _frame: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


class LazyGroup(click.Group):
    """Imports a command when it is called, and turns input faults into one plain message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Return the names of the commands."""
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Import and return one command."""
        if cmd_name not in COMMANDS:
            return None
        module, name = COMMANDS[cmd_name][0].split(":")
        return getattr(import_module(module), name)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        """Find the command, or suggest the one that was probably meant."""
        name = args[0]
        if name not in COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            close = [command for command in COMMANDS if name and command.startswith(name.lower())]
            close = close or difflib.get_close_matches(name.lower(), COMMANDS, n=1)
            hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
            ctx.fail(f"No such command {name!r}.{hint}")
        return super().resolve_command(ctx, args)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        """Complete the name of a command without importing any."""
        commands = [
            CompletionItem(name, help=summary)
            for name, (_, summary) in COMMANDS.items()
            if name.startswith(incomplete)
        ]
        return commands + click.Command.shell_complete(self, ctx, incomplete)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands without importing them."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command, with plain warnings and errors."""
        with warnings.catch_warnings(), _tidy_when_terminated():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except ValueError as error:
                # Imported only now, since it brings NumPy along, which --help must not wait for.
                from gravmodel.support.errors import InputError

                if not isinstance(error, InputError):
                    raise
                raise click.ClickException(str(error)) from error
            except MemoryError as error:
                remedy = "ask for less at a time: fewer months, a lower degree or a coarser grid"
                raise click.ClickException(f"out of memory ({error}); {remedy}") from error
            except BrokenPipeError:
                raise
            except OSError as error:
                place = f"{error.filename}: " if error.filename else ""
                raise click.ClickException(f"{place}{error.strerror or error}") from error


_COMPLETION = """\b
For completion with Tab in bash, run this, or the same with zsh_source in zsh:
eval "$(_GRACEFIELD_COMPLETE=bash_source gracefield)"
"""


@click.group(
    cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]}, epilog=_COMPLETION
)
@click.version_option(package_name="gracefield")
def main() -> None:
    """Monthly gravity fields from GRACE and GRACE-FO Level-1B data."""
