"""The course of a simulation: make an Earth, then fly and record one day after the other."""

from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

import gravmodel
import l1bio
from gravmodel.support.errors import InputError
from gravmodel.support.files.netcdf import write_netcdf
from gravmodel.support.threads import thread_map
from gravmodel.support.times import SECOND
from solver.constants import DAY_SECONDS
from solver.execution.progress import progress_bar
from solver.forces import Background
from solver.frames import epochs_at
from solver.simulation import earth
from solver.simulation.accelerometer import record_accelerations
from solver.simulation.ageing import aged
from solver.simulation.aod_errors import independent_covariance
from solver.simulation.attitude import record_attitude
from solver.simulation.constellation import Constellation
from solver.simulation.dealiasing import dealiasing_days
from solver.simulation.events import plan_events
from solver.simulation.flight import MARGIN, Flight, Recording, Setup, Track
from solver.simulation.folder import Simulation, read_truth, replacing
from solver.simulation.gps import observe_gps, record_gps_antennas
from solver.simulation.orbits import first_states, fly_day
from solver.simulation.positions import record_kinematic, record_navigation
from solver.simulation.randomness import Streams
from solver.simulation.ranging import record_antennas, record_laser, record_microwave
from solver.simulation.scenario import Scenario
from solver.simulation.truth import describe_truth, sequence_of_events, true_orbits

Instrument = Callable[[Setup, Flight], Iterator[Recording]]

# A new product is one more function here.
INSTRUMENTS: tuple[Instrument, ...] = (
    record_navigation,
    record_attitude,
    record_accelerations,
    record_microwave,
    record_laser,
    record_kinematic,
)

_ABSENCES = ("short_gap", "long_gap", "missing_day", "missing_file")


def simulate(
    output: str | PathLike[str], scenario: Scenario, *, overwrite: bool = True
) -> Simulation:
    """Simulate a mission, and write its files and the truth into the folder `output`.

    An earlier simulation there is replaced once the new one is complete.

    Parameters
    ----------
    output
        The folder.
    scenario
        What to simulate: a `Scenario`, such as one from `preset`.
    overwrite
        If false, as for the command, that of another scenario is refused.

    Returns
    -------
    Simulation
        The paths of the data and the models.

    Raises
    ------
    InputError
        If other files are in the way, or the Earth orientation table or the AOe07 files do not
        cover the days.
    """
    streams = Streams(scenario.seed)
    setup = Setup(scenario, streams, plan_events(scenario, streams))
    # A span outside the Earth orientation table is refused before any work is done.
    epochs_at(setup.time(np.array([-MARGIN, scenario.days * DAY_SECONDS + MARGIN])))
    result = Simulation(Path(output))
    truth = describe_truth(setup)
    if result.description.exists() and not overwrite:
        before = read_truth(result.folder).get("scenario", {})
        if Scenario(**before) != Scenario(**truth["scenario"]):
            cause = "this folder holds the simulation of another scenario"
            raise InputError(f"{cause}; choose another with -o, or give --overwrite", output)
    with (
        replacing(result, truth) as draft,
        progress_bar("Simulating", scenario.days) as advance,
    ):
        background = _make_earth(setup, draft)
        states = first_states(setup)
        for day, (known, true) in enumerate(dealiasing_days(setup)):
            _write(setup, draft, day, Recording("AOD1B", "X", known))
            if day < scenario.days:
                flight = fly_day(setup, background, true, day, states)
                _write_day(setup, draft, flight)
                states = flight.last_states()
                advance()
        _write_standing_files(setup, draft)
        if scenario.gps:
            _write_gps_products(setup, draft)
    return result


def _make_earth(setup: Setup, folder: Simulation) -> Background:
    """Write the models, and return the forces of their files, rounding included."""

    def stored(model: xr.Dataset, path: Path) -> xr.Dataset:
        gravmodel.write(model, path)
        return gravmodel.read(path)

    streams, scenario, degrees = setup.streams, setup.scenario, setup.scenario.degrees
    apriori = stored(earth.static_field(streams, degrees["static_degree"]), folder.apriori)
    given = earth.read_signal(scenario.signal, scenario.max_degree) if scenario.signal else None
    truth = earth.true_field(
        apriori, streams, scenario.max_degree, scenario.size_of("static_errors"), given
    )
    tides = stored(earth.ocean_tides(streams, degrees["tide_degree"]), folder.ocean_tides)
    if size := scenario.size_of("tide_errors"):
        tides = stored(earth.true_tides(tides, streams, 0.01 * size), folder.true_ocean_tides)
    return Background(stored(aged(truth, setup), folder.truth), ocean_tides=[tides])


def _write_day(setup: Setup, folder: Simulation, flight: Flight) -> None:
    def record(instrument: Instrument) -> None:
        for recording in instrument(setup, flight):
            _write(setup, folder, flight.day, _with_gaps(setup, recording))

    def record_gps(track: Track) -> None:
        recording, slips = observe_gps(setup, flight, track)
        _write(setup, folder, flight.day, _with_gaps(setup, recording))
        write_netcdf(slips, folder.slips / f"slips_{_date(setup, flight.day)}_{track.satellite}.nc")

    thread_map(record, INSTRUMENTS)
    if setup.scenario.gps:
        thread_map(record_gps, flight.tracks)
    write_netcdf(true_orbits(flight), folder.orbits / f"orbits_{_date(setup, flight.day)}.nc")


def _write_standing_files(setup: Setup, folder: Simulation) -> None:
    for recording in record_antennas(setup):
        _write(setup, folder, 0, recording)
    l1bio.write(sequence_of_events(setup), folder.l1b / "TN-01_SOE.txt")
    if setup.scenario.aod_covariance:
        l1bio.write(independent_covariance(setup.streams), folder.aod_covariance)


def _write_gps_products(setup: Setup, folder: Simulation) -> None:
    for recording in record_gps_antennas(setup):
        _write(setup, folder, 0, recording)
    constellation = Constellation(setup)
    l1bio.write(constellation.antennas(), folder.l1b / "simulated.atx")
    for day in range(-1, setup.scenario.days + 1):
        for name, dataset in constellation.daily_products(day):
            l1bio.write(dataset, folder.l1b / (name + ".gz" * setup.scenario.gzip))


def _with_gaps(setup: Setup, recording: Recording) -> Recording:
    product, satellite, dataset = recording
    seconds = (dataset["time"].values - setup.time(0)) / SECOND
    kept = np.ones(len(seconds), dtype=bool)
    for event in setup.schedule.select(*_ABSENCES, product=product, satellite=satellite):
        kept &= ~event.covers(seconds)
    return recording if kept.all() else Recording(product, satellite, dataset.isel(time=kept))


def _write(setup: Setup, folder: Simulation, day: int, recording: Recording) -> None:
    if recording.dataset.sizes["time"]:
        release = recording.dataset.attrs.get("release")
        name = l1bio.file_name(recording.product, _date(setup, day), recording.satellite, release)
        l1bio.write(recording.dataset, folder.l1b / (name + ".gz" * setup.scenario.gzip))


def _date(setup: Setup, day: int) -> np.datetime64:
    return np.datetime64(setup.scenario.first_day, "D") + np.timedelta64(day, "D")
