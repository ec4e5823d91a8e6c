"""The findings of `check` as lines of text."""

from collections.abc import Iterator
from typing import Any

from gravmodel.support.columns import aligned

_TITLES = {"aod": "AOD1B"}


def describe(report: dict[str, Any]) -> Iterator[str]:
    """Yield the table of days, what is screened, the solutions, and the verdict."""
    days = report["days"]
    if days:
        yield from _table(days)
    screened = [
        [
            "" if index else day["day"],
            exclusion["product"],
            _duration(exclusion["seconds"]),
            f"{exclusion['spans']}",
            exclusion["reason"],
        ]
        for day in days
        for index, exclusion in enumerate(day["screened"])
    ]
    if screened:
        yield from aligned([["Screened", "Product", "Length", "Spans", "Reason"], *screened])
        yield ""
    yield from _solutions(report)
    yield from (f"Warning: {warning}" for warning in report["warnings"])
    yield from (f"solve would stop: {problem}" for problem in report["problems"])
    if not report["problems"]:
        yield "Nothing in the data would stop solve."


def _table(days: list[dict[str, Any]]) -> list[str]:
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
    return [*aligned([titles, *rows]), ""]


def _cell(found: dict[str, str | None] | None) -> str:
    """Show the satellites that have a file, and a dash for each that has none."""
    if found is None:
        return "?"
    return " ".join((satellite or "yes") if there else "-" for satellite, there in found.items())


def _solutions(report: dict[str, Any]) -> Iterator[str]:
    solvable = [solution for solution in report["solutions"] if solution["arcs"]]
    for solution in solvable:
        days = solution["days"]
        yield (
            f"{solution['name']}: {solution['arcs']} arcs on {days} day{'s' * (days > 1)}; "
            f"the largest gap at the equator is {solution['largest_gap_degrees']:.1f}°, "
            f"enough for about degree {solution['resolved_degree']}"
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
