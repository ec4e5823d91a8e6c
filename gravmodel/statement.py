"""What a field says that it is, and the checks of that wherever fields meet or are fitted.

docs/conventions.md lists the attributes. Plain xarray arithmetic copies or drops attributes without
regard to their meaning, so the values overrule them where they show the static field, or lack it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from gravmodel.field import RATE_UNITS, holds_static_field, name_of
from gravmodel.support.errors import InputError

Kind = Literal["full", "anomaly", "rate"]

#: Each is text, with one line for each entry.
ATTRIBUTES = (
    "field_kind",
    "subtracted",
    "filters",
    "corrections",
    "regularisation",
    "missing_models",
    "processing",
)
IN_WORDS = {"full": "a full field", "anomaly": "an anomaly", "rate": "a rate"}
DEGREE_ONE, C20, GIA, RESTORED = "degree 1", "C20", "GIA", "restored"
# Kaula's rule is 1e-5 / n². Above this degree, filters and noise blur the difference.
_FAR_BELOW_KAULA, _TELLING_DEGREE = 1e-7, 20
# No change of the Earth's water or air reaches this in a coefficient above degree 1.
_LARGEST_CHANGE = 5e-8


@dataclass(frozen=True)
class Statement:
    """The attributes as values."""

    kind: Kind
    subtracted: str = ""
    """The full field whose subtraction made the anomaly. A model of changes has none."""
    filters: tuple[str, ...] = ()
    corrections: Mapping[str, str] = field(default_factory=dict)
    """The source of each correction."""
    regularisation: str = ""
    missing_models: tuple[str, ...] = ()
    processing: tuple[str, ...] = ()
    """All steps, in words."""

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "Statement":
        """Return what is true of a field or a series."""
        stated, kind = dataset.attrs, _kind(dataset)
        by_hand = "a field, by xarray's arithmetic" * (stated.get("field_kind") == "full")
        pairs = (line.partition(": ")[::2] for line in lines_of(stated, "corrections"))
        return cls(
            kind,
            str(stated.get("subtracted", by_hand)) if kind == "anomaly" else "",
            lines_of(stated, "filters"),
            dict(pairs),
            str(stated.get("regularisation", "")),
            lines_of(stated, "missing_models"),
            lines_of(stated, "processing"),
        )

    @property
    def attributes(self) -> dict[str, str]:
        """The attributes that are not empty."""
        corrections = [f"{name}: {source}" for name, source in self.corrections.items()]
        lines = self.filters, corrections, [self.regularisation], self.missing_models
        texts = self.kind, self.subtracted, *map("\n".join, (*lines, self.processing))
        return {key: text for key, text in zip(ATTRIBUTES, texts, strict=True) if text}

    @property
    def is_from_solutions(self) -> bool:
        """Whether the field is known to be no model of changes, such as one of hydrology."""
        return self.kind == "full" or bool(self.subtracted)

    @property
    def damping(self) -> str:
        """In words, what has damped the signal; empty if nothing has."""
        filtered = [f"filtered ({'; '.join(self.filters)})"] * bool(self.filters)
        regularised = [f"regularised {self.regularisation}"] * bool(self.regularisation)
        return " and ".join(filtered + regularised)

    def on(self, dataset: xr.Dataset) -> xr.Dataset:
        """Return the dataset with this statement in place of its own."""
        result = dataset.copy()
        others = {key: value for key, value in dataset.attrs.items() if key not in ATTRIBUTES}
        result.attrs = others | self.attributes
        return result


def lines_of(attributes: Mapping[Any, Any], key: str) -> tuple[str, ...]:
    """Return the entries of an attribute."""
    return tuple(line for line in str(attributes.get(key, "")).splitlines() if line.strip())


def _kind(dataset: xr.Dataset) -> Kind:
    units = dataset.variables["c"].attrs.get("units")
    if units == RATE_UNITS or (not units and dataset.attrs.get("content") == "gravity_field_rate"):
        return "rate"
    if units not in (None, "1"):  # The size of the values says nothing.
        return "full" if dataset.attrs.get("field_kind") == "full" else "anomaly"
    c00, c20 = _zonal(dataset, 0), _zonal(dataset, 2)
    if (static := holds_static_field(c00, c20)).any():
        if not static.all() and np.isfinite(c00 + c20).all():
            raise InputError(f"{name_of(dataset)} mixes full fields with anomalies")
        return "full"
    is_band = not c00.any() and not c20.any() and dataset.attrs.get("field_kind") == "full"
    return "full" if is_band and not _is_too_small(dataset) else "anomaly"


def _is_too_small(band: xr.Dataset) -> bool:
    """Tell whether the first degree that is left lies far below Kaula's rule for a full field."""
    sizes = abs(band["c"]).max([axis for axis in band["c"].dims if axis != "degree"])
    if not (sizes := sizes[sizes > 0]).size:
        return False
    degree = int(sizes["degree"].min())
    return degree <= _TELLING_DEGREE and bool(
        sizes.sel(degree=degree) * degree**2 < _FAR_BELOW_KAULA
    )


def _zonal(dataset: xr.Dataset, degree: int) -> np.ndarray:
    """Return C of order 0 in each field, or zero where it has been cut off."""
    c = dataset.variables["c"]
    rows, columns = (
        np.flatnonzero(dataset.variables[axis].to_numpy() == label)
        for axis, label in (("degree", degree), ("order", 0))
    )
    if not (rows.size and columns.size):
        return np.zeros(1)
    return np.ravel(c[{"degree": rows[0], "order": columns[0]}].to_numpy())


def has_flattening(dataset: xr.Dataset) -> bool:
    """Tell whether C20 is that of a full field."""
    return bool(holds_static_field(0.0, _zonal(dataset, 2)).any())


def has_permanent_tide(dataset: xr.Dataset) -> bool:
    """Tell whether C20 is that of a full field, or of one that lacks only a normal field."""
    statement, c20 = Statement.of(dataset), _zonal(dataset, 2)
    if statement.kind == "full":
        return bool(holds_static_field(_zonal(dataset, 0), c20).any())
    if statement.kind == "rate" or statement.subtracted or not c20.any():
        return False
    return bool(abs(dataset["c"].where(dataset["degree"] > 1, 0)).max() > _LARGEST_CHANGE)


def with_step(
    dataset: xr.Dataset, step: str, *, is_filter: bool = False, **changes: Any
) -> xr.Dataset:
    """Return a dataset that states one more step, and the `changes` that the step has made."""
    before, step = Statement.of(dataset), " ".join(step.split())
    corrections = {**before.corrections, **changes.pop("corrections", {})}
    filters = (*before.filters, step) if is_filter else before.filters
    steps = (*before.processing, step)
    after = replace(before, filters=filters, corrections=corrections, processing=steps, **changes)
    return after.on(dataset)


def _union(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    first, *others = map(tuple, groups)
    return (*first, *dict.fromkeys(item for group in others for item in group if item not in first))


def _mixed(statements: Sequence[Statement]) -> Statement:
    """Return the first statement, with whatever has damped or spoiled any of the fields."""
    return replace(
        statements[0],
        filters=_union(item.filters for item in statements),
        regularisation=next(filter(None, (item.regularisation for item in statements)), ""),
        missing_models=_union(item.missing_models for item in statements),
    )


def _filter_words(statement: Statement) -> str:
    return f"is filtered ({'; '.join(statement.filters)})" if statement.filters else "is unfiltered"


def of_difference(model: xr.Dataset, reference: xr.Dataset) -> Statement:
    """Return the statement of one field less another, or refuse if that would mean nothing."""
    ours, theirs = Statement.of(model), Statement.of(reference)
    name, other = name_of(model), name_of(reference)
    if ours.kind != theirs.kind and (ours.kind, theirs.kind) != ("full", "anomaly"):
        kinds = f"{name} is {IN_WORDS[ours.kind]}, and {other} {IN_WORDS[theirs.kind]}"
        raise InputError(f"{kinds}, so the second cannot be subtracted from the first")
    if theirs.kind != "full":
        return _mixed([ours, theirs])
    if ours.filters != theirs.filters:
        raise InputError(
            f"{name} {_filter_words(ours)}, and {other} {_filter_words(theirs)}. Their difference "
            "would be mostly the static field; subtract first, and filter then"
        )
    if has_flattening(model) != has_flattening(reference):
        raise InputError(
            f"only one of the full fields {name} and {other} holds the Earth's flattening; "
            "subtract first, and choose the degrees then"
        )
    return replace(_mixed([ours, theirs]), kind="anomaly", subtracted=other)


def of_members(fields: Sequence[xr.Dataset], names: Sequence[Any], alike: bool) -> Statement:
    """Return the statement of fields that are averaged or, if they must be `alike`, a series."""
    first, *_ = statements = [Statement.of(item) for item in fields]
    for other, name in zip(statements, names, strict=True):
        words = [
            (
                f"is {IN_WORDS[item.kind]}",
                _filter_words(item) * (alike or first.kind == "full"),
                f"is {'not ' * (not item.regularisation)}regularised" * alike,
                f"is corrected for {', '.join(sorted(item.corrections)) or 'nothing'}" * alike,
            )
            for item in (other, first)
        ]
        for own, of_first in zip(*words, strict=True):
            if own != of_first:
                raise InputError(f"this {own}, but {names[0]} {of_first}; take one kind", str(name))
    flat = [has_flattening(item) for item in fields]
    if any(flat) and not all(flat):
        cause = f"this lacks the Earth's flattening, but {names[flat.index(True)]} has it"
        raise InputError(f"{cause}; take one kind", str(names[flat.index(False)]))
    shared = [step for step in first.processing if all(step in s.processing for s in statements)]
    return replace(_mixed(statements), processing=tuple(shared))


def require_kind(dataset: xr.Dataset, kinds: Sequence[Kind], need: str) -> Statement:
    """Return the statement of a field that is one of some kinds. The `need` ends the refusal."""
    if (statement := Statement.of(dataset)).kind not in kinds:
        raise InputError(f"{name_of(dataset)} is {IN_WORDS[statement.kind]}, but {need}")
    return statement


def require_undamped(dataset: xr.Dataset, need: str) -> None:
    """Refuse a field that is filtered or regularised."""
    if damping := Statement.of(dataset).damping:
        raise InputError(f"{name_of(dataset)} is {damping}, but {need}")
