"""Ways to run the engine, or parts of it, on a simulation."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import gravmodel
import l1bio
import solver
import validate
from solver.equations.adjustment.fit import fit_day
from solver.equations.adjustment.state import DayFit, Phase
from solver.equations.weighting.learning import learn
from solver.inputs.days import find_days
from solver.main import main

PUBLISHED = [name for name in solver.strategy_names() if name != "default"]
#: Changes that keep every part of the default strategy, at a size that suits tests.
CHEAPER = {
    "aliasing": {"max_degree": 6, "steady_degree": 10},
    "constrained": {"tides": {"max_degree": 2, "waves": ["M2"]}, "omission": {"degrees": 2}},
}


def configured(simulation, strategy="hust2024", max_degree=8, **changes):
    base = solver.configure(
        solver.load_strategy(strategy),
        job={"max_degree": max_degree, "monthly": False},
        models={"static": simulation.apriori, "ocean_tides": simulation.ocean_tides},
    )
    return solver.configure(base, **changes)


def solved(data, output, configuration, report=False, **options):
    """Return the solution dataset and the summary."""
    (folder,) = solver.solve(data, output, configuration, report=report, progress=False, **options)
    return written(folder)


def written(folder):
    return gravmodel.read(folder / "solution.nc"), json.loads((folder / "summary.json").read_text())


def watch_parsing(monkeypatch):
    """Return a list that gains the name of each mission file or member as it is parsed."""
    names, recognise = [], l1bio.io.recognise

    def noting(start, label):
        names.append(Path(label).name)
        return recognise(start, label)

    monkeypatch.setattr(l1bio.io, "recognise", noting)
    return names


def command(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def geoid_error(solution, truth):
    """In millimetres."""
    return 1e3 * float(validate.compare(solution, gravmodel.read(truth))["cumulative_geoid"])


def largest_shift(solution, other):
    """Of any coefficient, in units of its formal error."""
    shifts = (abs(solution[kind] - other[kind]) / other[f"sigma_{kind}"] for kind in "cs")
    return max(float(shift.where(np.isfinite(shift)).max()) for shift in shifts)


def errors_in_sigmas(solution, truth):
    difference = gravmodel.difference(solution[["c", "s"]], gravmodel.read(truth))
    sigma = np.array([solution["sigma_c"], solution["sigma_s"]])
    return np.array([difference["c"], difference["s"]])[sigma > 0] / sigma[sigma > 0]


def equations_of(simulation, configuration, days=slice(None), **options):
    """The observation equations of some days, about their approximate orbits."""
    dates = find_days(l1bio.Catalogue(simulation.l1b), configuration)[days]
    span = {"start": dates[0].item(), "end": dates[-1].item()}
    screened = solver.screen(simulation.l1b, solver.configure(configuration, job=span))
    return solver.linearise(screened, None, configuration, **options)


def linearised_days(simulation, configuration, days=slice(None)):
    return list(equations_of(simulation, configuration, days).linearisations)


def first_day(simulation, configuration):
    return linearised_days(simulation, configuration, slice(1))[0]


def fitted(current):
    """The day with its orbits fitted to its estimate."""
    return replace(current, fit=fit_day(current, solver.load_background(current.configuration)))


def learned(days, estimate):
    """The days with their orbits fitted to a field, and with the noise that this leaves."""
    days = [fitted(replace(current, estimate=estimate)) for current in days]
    spectra = {key: spectrum for day in days for key, spectrum in day.fit.spectra.items()}
    noise = learn(days[0].noise, spectra, days[0].configuration)
    return [replace(current, noise=noise, phase=Phase.LEARNING) for current in days]


def with_arcs(current, spans):
    """The same day, with only some stretches of its first arc."""
    first = current.day.data.arcs[0].start

    def cut(orbit, span):
        return replace(orbit, **{key: values[span] for key, values in vars(orbit).items()})

    orbits = {
        index: {name: cut(orbit, span) for name, orbit in current.fit.orbits[0].items()}
        for index, span in enumerate(spans)
    }
    arcs = [slice(first + span.start, first + span.stop) for span in spans]
    day = replace(current.day, data=replace(current.day.data, arcs=arcs))
    return replace(current, day=day, fit=DayFit(orbits))


def symmetric(normals):
    upper = normals.matrix()
    return upper + np.triu(upper, 1).T


def correlations(matrix, reference):
    scale = np.sqrt(reference.diagonal())
    return matrix / np.outer(scale, scale)
