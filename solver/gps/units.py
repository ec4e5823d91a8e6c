"""The datasets of the GPS model, checked and converted to the units in which it computes."""

from dataclasses import replace

import xarray as xr

from gravmodel.support.errors import located
from l1bio.catalogue.gps_sources import GpsDatasets
from l1bio.kinematic import POSITION
from l1bio.units import magnitude, require
from solver.forces.datasets import source_of
from solver.gps.observations import signal_units

QUATERNION = ("quatangle", "quaticoeff", "quatjcoeff", "quatkcoeff")
COSINES = ("cosx", "cosy", "cosz")


def in_model_units(data: GpsDatasets) -> GpsDatasets:
    """Return the datasets in SI, with RINEX phases in cycles. `patterns_of` converts antennas."""
    clock = {"clock": "s"}
    orbit = dict.fromkeys(POSITION, "m") | ({} if data.clocks else clock)
    offset = dict.fromkeys((*COSINES, "qualflg"), "1") | {"mag": "m"}
    attitude = dict.fromkeys(QUATERNION, "1")
    return replace(
        data,
        observations=_converted(data.observations, signal_units(data.observations)),
        orbits=[_converted(dataset, orbit) for dataset in data.orbits],
        clocks=[_converted(dataset, clock) for dataset in data.clocks],
        biases=[_converted(dataset, {"bias": "s"}) for dataset in data.biases],
        offsets=None if data.offsets is None else _converted(data.offsets, offset),
        attitude=None if data.attitude is None else _converted(data.attitude, attitude),
    )


def _converted(dataset: xr.Dataset, units: dict[str, str]) -> xr.Dataset:
    with located(source_of(dataset)):
        require(dataset, *units)
        variables = {
            name: (dataset[name].dims, magnitude(dataset[name], wanted, name), {"units": wanted})
            for name, wanted in units.items()
        }
    return dataset.assign(variables)
