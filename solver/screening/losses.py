"""Which screening rules cost much of a day, and the settings that govern them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain

import numpy as np

from gravmodel.support.times import SECOND, as_day
from solver.constants import STEP_SECONDS
from solver.data.day import Exclusion
from solver.data.findings import Rule, covering

_WIDEN = (
    "raise {} under [screening.pointing], or let it follow wide pointing and level flight with "
    'contrast = 3 and reference = "median", up to largest_angle'
)
#: Each rule in words, and what to do about it.
_REMEDIES: dict[str, tuple[str, str]] = {
    Rule.ACCELEROMETER_POINTING: (
        "the pointing rule for accelerations",
        _WIDEN.format("accelerometer_limit"),
    ),
    Rule.RANGING_POINTING: ("the pointing rule for range rates", _WIDEN.format("ranging_limit")),
    Rule.ANTENNA_OFFSET: (
        "the antenna offset rule",
        "raise limit under [screening.antenna_offset] (or in its overrides), or set "
        "antenna_offset = false under [screening]",
    ),
    Rule.ACCELERATION: (
        "the acceleration rule",
        "raise limit or shorten median_span under [screening.acceleration]",
    ),
    Rule.KINEMATIC_LIMIT: (
        "the limit on kinematic positions",
        "raise kinematic_limit under [screening]",
    ),
    Rule.EVENTS: ("the events rule", "change kinds under [screening.events]"),
    Rule.MANOEUVRES: ("the search for manoeuvres", "set manoeuvres = false under [screening]"),
    Rule.FLAGS: ("the rule on quality flags", "set flags = false under [screening]"),
    Rule.SHORTEST_ARC: ("the least length of an arc", "lower shortest_arc under [orbit]"),
}
# A day of calibrations loses about a tenth.
_MUCH = 0.25
# The seconds that one spike a day costs.
_USUAL_SPIKES = 35


def _heavy_losses(exclusions: Sequence[Exclusion]) -> dict[str, float]:
    """Return the share of one day that each rule leaves out, where that is much."""
    spans = defaultdict(list)
    for item in exclusions:
        if item.rule in _REMEDIES:
            spans[item.rule].append([item.start, item.end])
    shares = {}
    for rule, edges in spans.items():
        starts, ends = ((np.array(edges) - as_day(edges[0][0])) / SECOND).T
        shares[rule] = float(covering(starts, ends - STEP_SECONDS).mean())
    return {rule: share for rule, share in shares.items() if share > _MUCH}


def advice(days: Sequence[Sequence[Exclusion]]) -> list[str]:
    """Say what each costly rule takes from some days, and how to change it. The worst is first."""
    shares = defaultdict(list)
    for exclusions in days:
        for rule, share in _heavy_losses(exclusions).items():
            shares[_REMEDIES[rule]].append(share)
    return [
        f"{name} takes {np.mean(lost):.0%} of the time on {len(lost)} of {len(days)} "
        f"day{'s' * (len(days) > 1)}; {remedy}"
        for (name, remedy), lost in sorted(shares.items(), key=lambda item: -sum(item[1]))
    ]


def faulty_instruments(days: Sequence[Sequence[Exclusion]]) -> list[str]:
    """Name each dead accelerometer, and each ranging instrument with more than a spike a day."""
    lengths, lines = Counter[tuple[str, str, str]](), []
    for item in chain.from_iterable(days):
        lengths[item.rule, item.product, item.reason] += int((item.end - item.start) / SECOND)
    for (rule, product, reason), seconds in sorted(lengths.items()):
        if rule == Rule.DEAD_ACCELEROMETER:
            lines.append(f"{seconds / 3600:.3g} h are left out for {product}: {reason}")
        elif rule == Rule.SPIKES and seconds > _USUAL_SPIKES * len(days):
            lines.append(f"{product} has spikes that no flag marks; {seconds} s are left out")
    return lines
