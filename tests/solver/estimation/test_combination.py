import numpy as np
import pytest

import gravmodel
import solver
from gravmodel import InputError
from gravmodel.conventions import PERMANENT_C20
from solver.numerics.coefficients import Numbering

GM, RADIUS = 3.986004415e14, 6378136.3
TRUE = np.random.default_rng(0).normal(0, 1e-9, (2, 5, 5))


def write_normals(path, seed, noise, max_degree=4, radius=RADIUS, tide_system="zero_tide"):
    """Write normals of random observations of TRUE, in their own conventions."""
    random, numbering = np.random.default_rng(seed), Numbering(max_degree)
    kind, degree, order = numbering.labels
    true = numbering.vector(TRUE)
    true[0] += PERMANENT_C20[tide_system] - PERMANENT_C20["zero_tide"]
    true *= (RADIUS / radius) ** degree
    design, apriori = random.normal(0, 1e11, (3000, len(true))), random.normal(0, 1e-9, len(true))
    observed = design @ (true - apriori) + random.normal(0, noise, 3000)
    normals = gravmodel.make_normals(
        *(
            design.T @ design,
            design.T @ observed,
            apriori,
            np.array(["c", "s"])[kind],
            degree,
            order,
        ),
        observation_count=3000,
        eliminated_count=0,
        weighted_square_sum=observed @ observed,
        earth_gravity_constant=GM,
        radius=radius,
        tide_system=tide_system,
        start=f"2019-0{seed}-01",
        end=f"2019-0{seed + 1}-01",
    )
    gravmodel.write(normals, path)
    return path


def test_files_with_other_conventions_and_weights_combine(tmp_path):
    paths = [
        write_normals(tmp_path / "a.nc", 1, noise=3.0),
        write_normals(tmp_path / "b.snx", 2, noise=0.5, max_degree=3, radius=6.3e6),
        write_normals(tmp_path / "c.nc", 3, noise=1.0, tide_system="tide_free"),
    ]
    field, numbering = solver.combine_normals(paths, variance_components=True), Numbering(4)
    errors = numbering.vector(np.array([field["c"], field["s"]]) - TRUE)
    sigmas = numbering.vector(np.array([field["sigma_c"], field["sigma_s"]]))
    assert 0.6 < np.sqrt(np.mean((errors / sigmas) ** 2)) < 1.4
    weights = [float(line.split()[-1]) for line in field.attrs["comment"].splitlines()[:3]]
    np.testing.assert_allclose(weights, [1 / 9, 4, 1], rtol=0.1)
    assert solver.combine_normals(paths, max_degree=2).sizes["degree"] == 3


def test_what_is_no_normal_equation_is_refused(tmp_path, small):
    path = write_normals(tmp_path / "a.nc", 1, noise=1.0)
    with pytest.raises(InputError, match=r"truth\.gfc: this holds no normal equations"):
        solver.combine_normals([path, small.truth])
    with pytest.raises(InputError, match="each only once"):
        solver.combine_normals([path, path])
