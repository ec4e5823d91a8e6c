"""A ranking of models against Level-1B data, as a table."""

import xarray as xr

from validate.reports.tables import Table, show, with_error

FLATTERED = (
    "* This model's span holds these days. It has seen their noise, which flatters it a little."
)
_SIGNIFICANT = 2.0  # standard errors


def _rivals(ranking: xr.Dataset) -> int:
    """Count the models that the data cannot tell from the best one."""
    return int((ranking["behind"][1:] <= _SIGNIFICANT * ranking["behind_sigma"][1:]).sum())


def is_significant(ranking: xr.Dataset) -> bool | None:
    """Tell whether the first model is significantly ahead of all others, if there are any."""
    return None if ranking.sizes["model"] < 2 else not _rivals(ranking)


def verdict(ranking: xr.Dataset) -> list[str]:
    """Say in a sentence whether the first model's lead is significant."""
    if ranking.sizes["model"] < 2 or "behind" not in ranking:
        return []
    first, second = (show(name) for name in ranking["model"].values[:2].tolist())
    lead = with_error(float(ranking["behind"][1]), float(ranking["behind_sigma"][1]))
    count = _rivals(ranking)
    finding = f"not significant, with {count}" if count else "significant, with no"
    others = f"other model{'s' * (count > 1)} within two sigmas"
    return [f"{first} leads {second} by {lead}. Its lead is {finding} {others}."]


def ranking_table(ranking: xr.Dataset) -> Table:
    """Return one row for each model."""
    names = ("model", "gain", "amplitude", "amplitude_sigma", "same_days")
    records = zip(*(ranking[name].to_numpy().tolist() for name in names), strict=True)
    rows = [
        [place, name + " *" * same_days, *numbers]
        for place, (name, *numbers, same_days) in enumerate(records, 1)
    ]
    return Table(["Rank", "Model", "Gain", "Amplitude", "Its sigma"], rows)
