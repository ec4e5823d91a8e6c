"""The record layouts that drive reading and writing, text and binary alike."""

from gravmodel.support.errors import InputError
from l1bio.layouts.model import Column, Kind, Layout
from l1bio.layouts.table import layouts_of
from l1bio.names import GRACE, GRACE_FO

__all__ = ["LAYOUTS", "PRODUCTS", "Column", "Kind", "Layout", "find_layout"]

LAYOUTS = {
    (layout.product, mission): layout
    for mission in (GRACE, GRACE_FO)
    for layout in layouts_of(mission)
}
PRODUCTS = tuple(sorted({product for product, _ in LAYOUTS}))


def find_layout(product: str, mission: str) -> Layout:
    """Look up the records of a Level-1B product.

    >>> find_layout("KBR1B", "GRACE-FO").variables["range_rate"].units
    'm s-1'
    """
    try:
        return LAYOUTS[product.upper(), mission]
    except KeyError:
        raise InputError(f"unknown product {product!r}; known are {', '.join(PRODUCTS)}") from None
