"""The findings of `check` as lines of text."""

from collections.abc import Iterator
from typing import Any

_TITLES = {"aod": "AOD1B"}


def describe(report: dict[str, Any]) -> Iterator[str]:
    """Yield the table of days, what is screened, the solutions, and the verdict."""
    days = report["days"]
    if days:
        yield from _table(days)
    screened = [
        [
            "" if index else day["day"],
            one["product"],
            _duration(one["seconds"]),
            f"{one['spans']}",
            one["reason"],
        ]
        for day in days
        for index, one in enumerate(day["screened"])
    ]
    if screened:
        yield from _aligned([["Screened", "Product", "Length", "Spans", "Reason"], *screened])
    yield from _solutions(report)
    yield from (f"Warning: {warning}" for warning in report["warnings"])
    yield from (f"solve would stop: {problem}" for problem in report["problems"])
    if not report["problems"]:
        yield "Nothing in the data would stop solve."


def _table(days: list[dict[str, Any]]) -> Iterator[str]:
    roles = list(dict.fromkeys(role for day in days for role in day["files"]))
    titles = ["Day", *(_TITLES.get(role, role.capitalize()) for role in roles), "Arcs", "Used"]
    rows = [
        [
            day["day"],
            *(_cell(day["files"].get(role)) for role in roles),
            str(day["arcs"]),
            "fault" if day["error"] else f"{day['usable']:.1%}",
        ]
        for day in days
    ]
    return _aligned([titles, *rows])


def _cell(found: dict[str, str | None] | None) -> str:
    """Show the satellites that have a file, and a dash for each that has none."""
    if found is None:
        return "?"
    return " ".join((satellite or "yes") if there else "-" for satellite, there in found.items())


def _solutions(report: dict[str, Any]) -> Iterator[str]:
    solvable = [one for one in report["solutions"] if one["arcs"]]
    for one in solvable:
        yield (
            f"{one['name']}: {one['arcs']} arcs on {one['days']} day{'s' * (one['days'] > 1)}; "
            f"the largest gap at the equator is {one['largest_gap_degrees']:.1f}°, "
            f"enough for about degree {one['resolved_degree']}"
        )
    if solvable:
        yield (
            f"Expected for {report['strategy']} to degree {report['max_degree']}: about "
            f"{_duration(report['seconds'])} and {report['memory_bytes'] / 1e9:.1f} GB "
            f"({report['cores']} core{'s' * (report['cores'] > 1)}, "
            f"{report['operations_per_second'] / 1e9:.0f} GFLOP/s measured)"
        )


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
    yield ""
