"""The tables of the Level-1B products, for the site."""

from dataclasses import replace

from l1bio.layouts import LAYOUTS, Column, Kind, Layout

_TYPES = {Kind.SATELLITE: "char", Kind.LETTER: "char", Kind.DIGIT: "char", Kind.NAME: "string"}


def product_tables() -> str:
    """Return Markdown with a section for each family of layouts."""
    return "".join(map(_section, _families()))


def _families() -> list[dict[tuple[str, str], Layout]]:
    """Group the layouts that differ only in their flags."""
    families: dict[str, dict[tuple[str, str], Layout]] = {}
    for key, layout in LAYOUTS.items():
        shape = [replace(column, meanings={}, default=0) for column in layout.columns]
        families.setdefault(repr((shape, layout.optional)), {})[key] = layout
    return sorted(families.values(), key=lambda family: next(iter(family)))


def _section(family: dict[tuple[str, str], Layout]) -> str:
    layout = next(iter(family.values()))
    titles = {each.product: each.title for each in family.values()}
    missions = sorted({mission for _, mission in family})
    heading = ", ".join(titles) + (f" ({missions[0]})" if len(missions) == 1 else "")
    size = sum(c.binary_type.itemsize * c.slots for c in layout.columns)
    varies = layout.optional or layout.columns[-1].kind is Kind.NAME
    notes = [
        "; ".join(f"{product}: {title}" for product, title in titles.items()) + ".",
        f"A binary record has {size} bytes{' or more' if varies else ''}.",
    ]
    if layout.text_columns != layout.columns:
        first, second = (layout.columns[index].name for index in layout.text_swap)
        notes.append(f"In text, `{first}` and `{second}` change places.")
    rows = [_row(column, "") for column in layout.columns]
    rows += [_row(c, f" (`prod_flag` bit {bit})") for bit, c in enumerate(layout.optional)]
    table = "| Field | Binary | Units | Meaning |\n|---|---|---|---|\n" + "".join(rows)
    return f"\n## {heading}\n\n{' '.join(notes)}\n\n{table}{_flags(family)}"


def _row(column: Column, condition: str) -> str:
    binary = _TYPES.get(column.kind, column.type) + (f" × {column.slots}" * (column.slots > 1))
    name = f"`{column.name}`" if column.is_variable else column.name
    return f"| {name} | {binary} | {column.units} | {column.long_name}{condition} |\n"


def _flags(family: dict[tuple[str, str], Layout]) -> str:
    users: dict[str, list[tuple[str, str]]] = {}
    for key, layout in family.items():
        meanings = layout.variables["qualflg"].meanings.items()
        users.setdefault(", ".join(f"{bit} `{name}`" for bit, name in meanings), []).append(key)
    lines = []
    for bits, keys in users.items():
        labels = [p if sum(p == q for q, _ in keys) > 1 else f"{p} ({m})" for p, m in keys]
        whose = "" if len(users) == 1 else f" of {', '.join(dict.fromkeys(labels))}"
        lines += [f"\nBits of `qualflg`{whose}: {bits}.\n"] if bits else []
    return "".join(lines)
