"""The formats that `l1bio.read` and `l1bio.write` know. A new one is a module and a row here."""

from dataclasses import dataclass
from types import ModuleType

from l1bio.formats import aod, aod_covariance, aod_tides, aoe, bernese, csv, events, graz, receiver
from l1bio.formats.gps import files as gps
from l1bio.formats.level1b import files as level1b
from l1bio.layouts import PRODUCTS
from l1bio.names import KINEMATIC, KINEMATIC_COVARIANCE

_TEXT = (".asc", ".txt")


@dataclass(frozen=True)
class Format:
    """One kind of file, and the values of the attribute `product` that are written in it.

    Its module has ``recognises(normalised_start, name)``, ``parse(data, name, **options)`` and
    ``write(dataset, path)``. The `endings` stand for it, for all of its products or for each.
    """

    name: str
    module: ModuleType
    products: tuple[str, ...]
    endings: tuple[str, ...] | dict[str, tuple[str, ...]] = _TEXT
    #: Whether it is written only under its endings, and not under any other name.
    needs_ending: bool = False

    def endings_of(self, product: str) -> tuple[str, ...]:
        """Return the endings of a product's files in this format."""
        return self.endings[product] if isinstance(self.endings, dict) else self.endings


# The first that fits is taken, so the particular come before the general.
FORMATS = (
    Format("GPS", gps, gps.PRODUCTS, gps.ENDINGS),
    Format("CSV", csv, ()),
    Format("receiver text", receiver, receiver.PRODUCTS),
    Format("AOD1B covariance", aod_covariance, (aod_covariance.PRODUCT,)),
    Format("AOD1B tide", aod_tides, ("AOD1B tide",)),
    Format("AOD1B", aod, ("AOD1B",)),
    Format("AOe07", aoe, (aoe.PRODUCT,), (*_TEXT, ".tar", ".tgz")),
    Format("Level-1B", level1b, PRODUCTS, (".dat", *_TEXT)),
    Format("AIUB orbit", bernese, (KINEMATIC,), (".kin",), needs_ending=True),
    Format("TU Graz orbit", graz, (KINEMATIC, KINEMATIC_COVARIANCE)),
    Format("events", events, (events.PRODUCT,)),
)
