from dataclasses import replace

import numpy as np
import pytest

import l1bio
from gravmodel import InputError
from solver.config.schema import Aliasing
from solver.equations.adjustment.state import Estimate
from solver.equations.aliasing.prior import BackgroundErrors, generic_sigmas
from solver.equations.aliasing.propagation import covariance_factor, propagate, row_products
from solver.equations.aliasing.separation import learn_errors, separate_errors
from solver.equations.design.rows import DayRows
from solver.equations.parameters.terms import Values
from solver.forces import field_acceleration
from solver.numerics.coefficients import Numbering
from solver.simulation import Scenario, read_truth
from tests.solver.running import configured, first_day, learned, linearised_days, with_arcs

NUMBERING = Numbering(4)


def write_covariance(path, values):
    kind, degree, order = NUMBERING.labels[:, ::-1]
    values = np.flip(values)
    l1bio.write(l1bio.make_aod_covariance(degree, order * (1 - 2 * kind), values), path)
    return path


def test_a_users_covariance_is_factored_in_the_solvers_order(tmp_path):
    root = np.random.default_rng(0).normal(0, 1e-12, (len(NUMBERING), 50))
    covariance = root @ root.T
    full = write_covariance(tmp_path / "full.asc", covariance)
    factor = BackgroundErrors.of(Aliasing(max_degree=4, covariance=full)).varying.factor
    np.testing.assert_allclose(factor.T @ factor, covariance, atol=2e-4 * covariance.max())
    steady = BackgroundErrors.of(
        Aliasing(max_degree=3, steady_degree=4, covariance=full)
    ).steady.factor
    expected = covariance.diagonal()[NUMBERING.labels[1] == 4]
    np.testing.assert_allclose(steady**2, expected, rtol=2e-4)
    diagonal = write_covariance(tmp_path / "diagonal.asc", covariance.diagonal())
    factor = BackgroundErrors.of(Aliasing(max_degree=4, covariance=diagonal)).varying.factor
    np.testing.assert_allclose(factor**2, covariance.diagonal(), rtol=1e-6)
    with pytest.raises(InputError, match=r"full\.asc.*degree 5; lower aliasing\.max_degree"):
        BackgroundErrors.of(Aliasing(max_degree=6, covariance=full))


def test_a_full_covariance_is_propagated_to_the_rows(small, tmp_path):
    root = np.random.default_rng(0).normal(0, 1e-12, (len(NUMBERING), 50))
    path = write_covariance(tmp_path / "full.asc", root @ root.T)
    current = with_arcs(first_day(small, configured(small)), [slice(0, 2000)])
    rows = DayRows(current, 4, current.monthly_parameters())
    # The hats add up to one, so all nodes together act as a static field.
    static = rows.matrix(NUMBERING)[: len(NUMBERING)]
    (piece,) = propagate(rows, static, BackgroundErrors.of(Aliasing(max_degree=4, covariance=path)))
    found, expected = piece.nodes.sum(axis=0), root.T @ static[:, piece.rows]
    expected = expected.T @ expected
    np.testing.assert_allclose(found.T @ found, expected, atol=2e-4 * expected.max())


def test_errors_beyond_double_precision_are_refused():
    errors = 1e12 * np.random.default_rng(0).normal(size=(3, 40))
    with pytest.raises(InputError, match=r"units of aliasing\.covariance"):
        covariance_factor(row_products(errors))


def test_the_level_of_planted_errors_is_learned(simulated):
    """Errors of four times the generic size act on the orbits through the background."""
    scenario = Scenario(days=2, max_degree=8, rates="light", noise="white", aod_errors=False)
    simulation, numbering = simulated(scenario), Numbering(8)
    changes = {"range_rate": {"noise": "white"}, "range_rate_terms": []}
    configuration = configured(simulation, models={"static": simulation.truth}, **changes)
    settings, random = Aliasing(max_degree=8), np.random.default_rng(0)
    time = BackgroundErrors.of(settings).varying.time
    hats, sigmas = time.hats(), 4 * generic_sigmas(8)[numbering.labels[1]]
    in_time = time.factor(len(hats))
    days = linearised_days(simulation, configuration)
    for current in days:
        nodes = in_time @ random.normal(size=(len(hats), len(numbering))) * sigmas
        constants = current.day.earth_gravity_constant, current.day.radius
        for index, arc in current.arcs().items():
            for orbit in current.fit.orbits[index].values():
                fixed = arc.epochs.to_terrestrial(orbit.force_evaluation_position)
                for hat, node in zip(hats[:, arc.span], nodes, strict=True):
                    error = field_acceleration(*numbering.triangles(node), *constants, fixed)
                    orbit.background[:] += hat[:, None] * arc.epochs.to_celestial(error)
    true = read_truth(simulation.folder)["accelerometer"]
    scales = Values(
        (one.key, (true[one.satellite]["scale"] - np.eye(3))[tuple(map("xyz".index, one.axis))])
        for one in days[0].monthly_parameters()
    )
    days, components = learned(days, Estimate(values=scales)), {}
    for _ in range(3):
        noise = replace(days[0].noise, aliasing=components)
        fits = [separate_errors(replace(current, noise=noise), settings) for current in days]
        components = learn_errors(components, [fit.aliasing for fit in fits])
    assert np.sqrt(components[5]) == pytest.approx(4, rel=0.25)
    left = fits[0].spectra["2019-07-01T00:00:00", "range_rate"]
    assert left.power.mean() / left.redundancy.mean() == pytest.approx(1, rel=0.05)
    before = days[0].fit.spectra["2019-07-01T00:00:00", "range_rate"]
    assert before.power.mean() / before.redundancy.mean() != pytest.approx(1, rel=0.1)
