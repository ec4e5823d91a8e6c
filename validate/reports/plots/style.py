"""One look for all figures, which never touch pyplot and give the caller's settings back."""

import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gravmodel.support.columns import printable
from gravmodel.support.files.atomic import atomic_path
from gravmodel.support.files.endings import FIGURES, check_output
from gravmodel.support.files.text import PathLike

WIDTH = 9.0
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666", "#B8A800")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE_LOCK = threading.RLock()
_SETTINGS = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "axes.titlesize": 9.5,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "savefig.dpi": 170,
    "svg.fonttype": "none",
    "svg.hashsalt": "gracefield",
    "pdf.fonttype": 42,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save figures in the house style, one thread at a time.

    matplotlib's settings belong to the process. Threads that overlapped would each restore what
    the other had set, which spoils a figure and leaves the caller with our settings.
    """
    with _STYLE_LOCK, matplotlib.style.context(["default", _SETTINGS]):
        yield


def literal(text: object, width: int = 40) -> str:
    """Wrap a user's text, and keep matplotlib from reading it as mathematics."""
    return textwrap.fill(printable(str(text)), width).replace("$", r"\$")


def colour(index: int) -> str:
    """Return the colour of the series with this number."""
    return COLOURS[index % len(COLOURS)]


def panels(count: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure with rows of panels, each row `height` inches high."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure((WIDTH, rows * height + 0.5), layout="constrained")
    # The panels of a short last row share its width.
    last = count - (rows - 1) * columns
    widths = [last] * (count - last) + [columns] * last if last < columns else [1] * count
    cells = figure.add_gridspec(rows, sum(widths[:columns]))
    starts = [(index // columns, index % columns * width) for index, width in enumerate(widths)]
    places = (cells[y, x : x + width] for (y, x), width in zip(starts, widths, strict=True))
    return figure, [figure.add_subplot(place, **options) for place in places]


def save(figure: Figure, path: PathLike) -> None:
    """Write a figure atomically, in the format of its name's ending."""
    ending = check_output(path, *FIGURES)
    with atomic_path(path) as temporary:
        # PNG has a limit on its height.
        figure.savefig(temporary, format=ending[1:], dpi=min(200, 60000 / figure.get_figheight()))


def legend(figure: Figure, handles: Sequence[Any], names: Sequence[str]) -> None:
    """Put one legend above the panels."""
    columns = max(1, min(len(names), 100 // (8 + min(40, max(map(len, names))))))
    box = figure.legend(handles, ["x"] * len(names), loc="outside upper center", ncols=columns)
    # Set afterwards, since matplotlib may drop a label that starts with an underscore.
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(literal(name))


def log_axis(axis: Any) -> None:
    """Label a logarithmic axis in plain text, which is drawn much faster than mathematics."""
    low, high = sorted(axis.get_view_interval())
    if high < 40 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
    axis.set_major_formatter(FuncFormatter(_plain if low > 1e-4 and high < 1e4 else _power_of_ten))
    axis.set_minor_formatter(NullFormatter())
    if high > 1e3 * low:
        axis.set_ticks([], minor=True)


def _plain(value: float, _position: int) -> str:
    return f"{value:g}"


def _power_of_ten(value: float, _position: int) -> str:
    digit, exponent = f"{value:.0e}".split("e")
    factor = "" if digit == "1" else f"{digit}×"
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def log_y(axes: Axes) -> None:
    """Make the vertical axis logarithmic, if something positive is drawn."""
    if axes.dataLim.ymax > 0:
        axes.set_yscale("log", nonpositive="mask")
        axes.autoscale_view()
        log_axis(axes.yaxis)


def date_axis(axes: Axes) -> None:
    """Label the horizontal axis with short dates."""
    is_narrow = axes.get_position().width < 0.3
    locator = AutoDateLocator(minticks=2 if is_narrow else 3, maxticks=5 if is_narrow else 8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
