import numpy as np
import pytest

import solver
from gravmodel import InputError
from tests.solver.running import configured, equations_of, largest_shift

HOURLY = {"span": "1 h", "degree": 0}


def test_common_and_differential_modes_equal_common_and_own_accelerations(small):
    """Each satellite's own variance is half in the common mode, and half in the differential."""
    common, own = 3e-8, 2e-8
    three = [HOURLY | {"sigma": common, "common": True}, HOURLY | {"sigma": own}]
    two = [
        HOURLY | {"sigma": float(np.sqrt(common**2 + own**2 / 2)), "common": True},
        HOURLY | {"sigma": own / 2**0.5, "differential": True},
    ]
    first, second, only_common = (
        solver.solve_normals(
            solver.form_normals(
                equations_of(small, configured(small, accelerations=accelerations), slice(1)), 8
            )
        )
        for accelerations in (three, two, two[:1])
    )
    assert largest_shift(first, second) < 1e-3
    np.testing.assert_allclose(first["sigma_c"], second["sigma_c"], rtol=1e-5)
    assert float((only_common["sigma_c"] / first["sigma_c"]).min()) < 0.9


def test_an_acceleration_cannot_be_of_both_modes():
    both = HOURLY | {"common": True, "differential": True}
    with pytest.raises(InputError, match="either common or differential"):
        solver.configure(solver.load_strategy("hust2024"), accelerations=[both])
