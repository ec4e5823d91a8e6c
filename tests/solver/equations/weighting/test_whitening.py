import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from solver import load_strategy
from solver.equations.weighting.a_priori import a_priori_process
from solver.equations.weighting.outliers import find_outliers
from solver.equations.weighting.process import Process
from solver.equations.weighting.whitening import Whitener
from tests.solver.equations.weighting.noise import autoregressive, series_of, true_process

COUNT = 60
EPOCHS = st.sets(st.integers(0, COUNT - 1), max_size=12)


@given(missing=EPOCHS, outliers=EPOCHS, order=st.sampled_from([0, 12, 30, 80]))
def test_whitening_equals_the_inverse_of_the_covariance_with_gaps(missing, outliers, order):
    residual, extra = np.ones(COUNT), np.zeros((COUNT, 1))
    residual[list(missing)], extra[list(outliers)] = np.nan, 7.0
    lags = true_process(COUNT - 1).autocovariance * (np.arange(COUNT) == 0 if order == 0 else 1)
    valid = np.isfinite(residual)
    expected = np.zeros((COUNT, COUNT))
    covariance = 2.5 * toeplitz(lags) + np.diag(extra[:, 0])
    expected[np.ix_(valid, valid)] = np.linalg.inv(covariance[np.ix_(valid, valid)])
    rows = Whitener(series_of(residual), [true_process(order)], 2.5, extra)(np.eye(COUNT)[:, None])
    np.testing.assert_allclose(rows @ rows.T, expected, atol=1e-9)


def test_transposed_filter_and_weights_match_the_dense_matrix():
    process, vector = true_process(5), autoregressive(40)
    for count in (3, 40):
        matrix = process.whiten(np.eye(count)).T
        np.testing.assert_allclose(
            process.whiten_transposed(vector[:count]), vector[:count] @ matrix
        )
        np.testing.assert_allclose(process.weights(np.ones(count)), np.sum(matrix**2, axis=0))


def test_outliers_far_below_the_rms_of_coloured_noise_are_found():
    residual, planted = autoregressive(4000), [0, 700, 701, 2500]
    residual[planted] += [30, 7, -7, 6]  # the noise itself has an RMS of 3
    residual[1000:1010] = np.nan
    series = series_of(residual)
    whitener = Whitener(series, [true_process()], 1.0, np.zeros((4000, 1)))
    found = np.flatnonzero(find_outliers(whitener, series.residual, 5.0))
    assert set(planted) <= set(found)
    assert np.abs(found[:, None] - planted).min(axis=1).max() <= 1


def test_residuals_below_the_assumed_noise_hold_no_outliers():
    residual = np.zeros(500)
    residual[100] = 2.0
    series = series_of(residual)
    whitener = Whitener(series, [Process(np.ones(1))], 1.0, np.zeros((500, 1)))
    assert not find_outliers(whitener, series.residual, 5.0).any()


def test_splines_across_a_long_gap_weight_nearly_as_an_unknown_for_each_epoch():
    count, process = 1500, a_priori_process(load_strategy("default").range_rate)
    residual = np.ones(count)
    residual[400:850] = np.nan
    valid, dense = np.isfinite(residual), process.whiten(np.eye(count))
    basis = np.linalg.qr(dense[~valid].T)[0]
    # Gravity's partials at several degrees, and noise as the process makes it.
    cycles = np.array([[0.5], [1], [2], [8], [30], [96]])
    noise = np.linalg.solve(dense.T, np.random.default_rng(0).normal(size=count))
    columns = np.vstack([np.cos(2 * np.pi * cycles * np.arange(count) / 1130 + 1), noise]) * valid
    exact = columns @ dense - columns @ dense @ basis @ basis.T
    whitener = Whitener(series_of(residual), [process], 1.0, np.zeros((count, 1)))
    assert len(whitener.parts[0][1].nuisance_basis) < 60
    found = whitener(columns[:, None])
    np.testing.assert_allclose(np.sum(found**2, axis=1), np.sum(exact**2, axis=1), rtol=1e-6)


def test_a_gain_drives_the_process_harder():
    process, gains = true_process(12), np.where(np.arange(COUNT) % 20 < 5, 6.0, 1.0)
    residual, extra = np.ones(COUNT), np.zeros((COUNT, 1))
    residual[[3, 30]], extra[22] = np.nan, 7.0
    colouring = np.linalg.inv(process.whiten(np.eye(COUNT)).T) * gains
    covariance, valid = colouring @ colouring.T + np.diag(extra[:, 0]), np.isfinite(residual)
    whitener = Whitener(series_of(residual), [process], 1.0, extra, gains[:, None])
    rows = whitener(np.eye(COUNT)[:, None])[valid]
    expected = np.linalg.inv(covariance[np.ix_(valid, valid)])
    np.testing.assert_allclose(rows @ rows.T, expected, atol=1e-9)
