import pytest

from gravmodel.support.errors import InputWarning, collected_warnings, warn


def test_a_warning_that_is_passed_on_points_to_the_caller():
    with pytest.warns(InputWarning) as caught, collected_warnings(pass_on=True):
        warn("something is amiss")
    assert [one.filename for one in caught] == [__file__]
