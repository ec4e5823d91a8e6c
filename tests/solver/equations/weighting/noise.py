import numpy as np
from scipy.signal import lfilter

from solver.equations.observations.series import Series
from solver.equations.weighting.process import Process

TAPS = [1.0, -1.5, 0.7]


def autoregressive(count, seed=0):
    return lfilter([1.0], TAPS, np.random.default_rng(seed).normal(size=count + 200))[200:]


def true_process(order=2):
    response = lfilter([1.0], TAPS, np.eye(1, 600)[0])
    return Process(np.correlate(response, response, "full")[599 : 600 + order])


def series_of(residual, observable="range_rate"):
    return Series(
        observable, observable, (observable,), range(len(residual)), residual[:, None], {}
    )
