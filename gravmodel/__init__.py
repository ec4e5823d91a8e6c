"""What a gravity field is: coefficients, their conventions and their file formats."""

from gravmodel import filters, harmonics
from gravmodel.conventions import convert_tide_system, difference, reconcile, rescale, truncate
from gravmodel.field import make_field
from gravmodel.formats.finding import find_files
from gravmodel.formats.reading import read
from gravmodel.formats.writing import write
from gravmodel.interchange import from_pyshtools, from_shxarray, to_pyshtools, to_shxarray
from gravmodel.love import load_love_numbers
from gravmodel.normals import make_normals
from gravmodel.support.errors import InputError, InputWarning
from gravmodel.tides import make_tides
from gravmodel.variations import evaluate

__all__ = [
    "InputError",
    "InputWarning",
    "convert_tide_system",
    "difference",
    "evaluate",
    "filters",
    "find_files",
    "from_pyshtools",
    "from_shxarray",
    "harmonics",
    "load_love_numbers",
    "make_field",
    "make_normals",
    "make_tides",
    "read",
    "reconcile",
    "rescale",
    "to_pyshtools",
    "to_shxarray",
    "truncate",
    "write",
]
