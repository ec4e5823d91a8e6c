"""The formats that `l1bio.read` and `l1bio.write` know. A new one is a module and a row here."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from gravmodel.support.files.text import PathLike
from l1bio.formats import aod, aod_covariance, aod_tides, aoe, bernese, csv, events, graz, receiver
from l1bio.formats.gps import files as gps
from l1bio.formats.headers import has_header
from l1bio.formats.level1b.files import parse_level1b, write_level1b
from l1bio.layouts import PRODUCTS
from l1bio.names import KINEMATIC, KINEMATIC_COVARIANCE

__all__ = ["FORMATS", "Format"]

_TEXT = (".asc", ".txt")


@dataclass(frozen=True)
class Format:
    """One kind of file.

    Attributes
    ----------
    recognise
        Takes the start of a file, as normalised text, and its name.
    parse
        Takes the unpacked bytes, the name for messages, and options by keyword.
    products
        The values of the attribute `product` that `write` takes.
    suffix
        The ending of the names that it writes, if it is not the format for all other names.
    endings
        The endings that stand for it, for all of its products or for each.
    """

    name: str
    recognise: Callable[[bytes, PathLike], bool]
    parse: Callable[..., xr.Dataset]
    write: Callable[[xr.Dataset, PathLike], None]
    products: tuple[str, ...]
    suffix: str = ""
    endings: tuple[str, ...] | dict[str, tuple[str, ...]] = _TEXT

    def endings_of(self, product: str) -> tuple[str, ...]:
        """Return the endings of a product's files in this format."""
        if self.suffix:
            return (self.suffix,)
        return self.endings[product] if isinstance(self.endings, dict) else self.endings


# The first that fits is taken, so the particular come before the general.
FORMATS = (
    Format("GPS", gps.is_gps, gps.parse_gps, gps.write_gps, gps.PRODUCTS, endings=gps.ENDINGS),
    Format("CSV", csv.is_csv, csv.parse_csv, csv.write_csv, ()),
    Format(
        "receiver text",
        receiver.is_receiver_text,
        receiver.parse_receiver_text,
        receiver.write_receiver_text,
        receiver.PRODUCTS,
    ),
    Format(
        "AOD1B covariance",
        aod_covariance.is_aod_covariance,
        aod_covariance.parse_aod_covariance,
        aod_covariance.write_aod_covariance,
        (aod_covariance.PRODUCT,),
    ),
    Format(
        "AOD1B tide",
        aod_tides.is_aod_tide,
        aod_tides.parse_aod_tide,
        aod_tides.write_aod_tide,
        ("AOD1B tide",),
    ),
    Format("AOD1B", aod.is_aod, aod.parse_aod, aod.write_aod, ("AOD1B",)),
    Format(
        "AOe07",
        aoe.is_aoe,
        aoe.parse_aoe,
        aoe.write_aoe,
        (aoe.PRODUCT,),
        endings=(*_TEXT, ".tar", ".tgz"),
    ),
    Format(
        "Level-1B",
        lambda start, _: has_header(start),
        parse_level1b,
        write_level1b,
        PRODUCTS,
        endings=(".dat", *_TEXT),
    ),
    Format(
        "AIUB orbit",
        bernese.is_bernese,
        bernese.parse_bernese,
        bernese.write_bernese,
        (KINEMATIC,),
        suffix=".kin",
    ),
    Format(
        "TU Graz orbit",
        graz.is_graz,
        graz.parse_graz,
        graz.write_graz,
        (KINEMATIC, KINEMATIC_COVARIANCE),
    ),
    Format("events", events.is_events, events.parse_events, events.write_events, (events.PRODUCT,)),
)
