"""A folder of files and bundles, opened by product and span of time."""

from l1bio.catalogue.catalogue import Catalogue
from l1bio.catalogue.search import File

__all__ = ["Catalogue", "File"]
