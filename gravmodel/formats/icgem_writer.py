"""Writing the ICGEM format: version 2.0 if terms have intervals of validity, else 1.0."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from gravmodel.field import LONG_NAMES, Array, constants_of, name_of, time_span
from gravmodel.formats import records
from gravmodel.formats.icgem import KINDS, MARKER
from gravmodel.formats.statements import keywords_of
from gravmodel.support.times import show_time, to_stamps
from gravmodel.variations import COSINE, OFFSET, Terms


def render(field: xr.Dataset) -> Iterator[bytes]:
    """Yield the text of a gfc file."""
    arrays = records.finite_arrays(field, list(LONG_NAMES))
    terms = Terms.of(field) if "term" in field.dims else None
    has_intervals = terms is not None and not np.isnat(terms.end).all()
    yield _header(field, arrays, has_intervals).encode()
    if terms is None:
        yield from records.triangle_lines(list(arrays.values()), "gfc  ")
    else:
        yield from _lines_with_terms(arrays, terms, has_intervals)


def _header(field: xr.Dataset, arrays: dict[str, Array], has_intervals: bool) -> str:
    constants, span = constants_of(field), time_span(field)
    # The statement comes first: pyshtools takes any later line that holds a keyword for its own.
    keywords = keywords_of(field) | {
        "format": "icgem2.0" if has_intervals else None,
        "product_type": "gravity_field",
        "modelname": name_of(field),
        "earth_gravity_constant": np.format_float_scientific(constants["earth_gravity_constant"]),
        "radius": np.format_float_scientific(constants["radius"]),
        "max_degree": len(arrays["c"]) - 1,
        "errors": _errors(field, arrays),
        "norm": "fully_normalized",
        "tide_system": constants["tide_system"],
        "time_coverage_start": span and show_time(span[0]),
        "time_coverage_end": span and show_time(span[1]),
        "evaluation_epoch": field.attrs.get("epoch"),
    }
    comment = str(field.attrs.get("comment", "")).splitlines()
    titles = "".join(
        f"{key.replace('_c', '_C').replace('_s', '_S'):>24}" for key in list(arrays)[2:]
    )
    lines = [
        *(f"> {line}" if MARKER.match(line.strip().encode()) else line for line in comment),
        "begin_of_head ".ljust(80, "="),
        *(
            f"{key:<23}{records.one_line(value)}"
            for key, value in keywords.items()
            if value is not None
        ),
        f"key     L    M{'C':>24}{'S':>24}{titles}",
        "end_of_head ".ljust(80, "="),
    ]
    return "\n".join(lines) + "\n"


def _errors(field: xr.Dataset, arrays: dict[str, Array]) -> str:
    if "sigma_c" not in arrays:
        return "no"
    if "formal_sigma_c" in arrays:
        return "calibrated_and_formal"
    stated = field.attrs.get("errors", "formal")
    return {"calibrated_and_formal": "calibrated", "no": "formal"}.get(stated, stated)


def _lines_with_terms(
    arrays: dict[str, Array], terms: Terms, has_intervals: bool
) -> Iterator[bytes]:
    """Yield each coefficient's records together, as readers of version 1.0 expect."""
    terms = _with_changes(terms, arrays)
    keys = list(KINDS)
    variable: dict[tuple[int, int], list[str]] = {}
    offset_epochs: dict[tuple[int, int], str] = {}
    for row, (epoch, end) in enumerate(
        zip(to_stamps(terms.epoch), to_stamps(terms.end), strict=True)
    ):
        kind, index = terms.kind[row], (int(terms.degree[row]), int(terms.order[row]))
        words = [f"{terms.values[key][row]:{records.FULL_PRECISION}}" for key in arrays]
        if has_intervals:
            words += [epoch, end]
        elif kind == OFFSET or offset_epochs.get(index) != epoch:
            words.append(epoch.removesuffix(".0000"))
        if kind == OFFSET:
            offset_epochs[index] = epoch
        if kind >= COSINE:
            words.append(repr(float(terms.period[row])))
        line = f"{keys[kind]} {index[0]:4d} {index[1]:4d} {' '.join(words)}\n"
        variable.setdefault(index, []).append(line)
    static = b"".join(records.triangle_lines(list(arrays.values()), "gfc  ")).splitlines(True)
    for whole, degree, order in zip(static, *np.tril_indices(len(arrays["c"])), strict=True):
        term_lines = variable.get((int(degree), int(order)), [])
        if not any(record.startswith("gfct") for record in term_lines):
            yield whole
        yield "".join(term_lines).encode()


def _with_changes(terms: Terms, arrays: dict[str, Array]) -> Terms:
    """Carry what was added to ``c`` and ``s`` over to the offsets that are written for them."""
    latest, values = terms.latest_offsets(), {}
    for key, total in arrays.items():
        change = total.copy()
        stored = terms.values.get(key, np.zeros(len(terms.kind)))
        change[latest.degree, latest.order] -= latest.values.get(key, 0.0)
        values[key] = stored + np.where(
            terms.kind == OFFSET, change[terms.degree, terms.order], 0.0
        )
    return replace(terms, values=values)
