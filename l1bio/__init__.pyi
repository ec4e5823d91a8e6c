from .catalogue import Catalogue
from .errors import InputError, InputWarning
from .flags import flagged
from .formats.aod import make_aod
from .formats.aod_covariance import make_aod_covariance
from .formats.events import make_events
from .formats.level1b.datasets import make_dataset
from .io import read, write
from .kinematic import make_kinematic_orbit
from .layouts import PRODUCTS
from .names import file_name
from .times import from_gps_seconds, to_gps_seconds

__all__ = [
    "PRODUCTS",
    "Catalogue",
    "InputError",
    "InputWarning",
    "file_name",
    "flagged",
    "from_gps_seconds",
    "make_aod",
    "make_aod_covariance",
    "make_dataset",
    "make_events",
    "make_kinematic_orbit",
    "read",
    "to_gps_seconds",
    "write",
]
