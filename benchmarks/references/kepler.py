"""Closed-form two-body orbits."""

import numpy as np

from solver.orbit.integration import Dynamics

GM = 3.986004415e14
STEP = 5.0


def kepler_states(count, axis=6.85e6, eccentricity=0.002, anomaly=0.3, step=STEP):
    """States of an orbit inclined by 89°, from Kepler's equation in extended precision."""
    axis, eccentricity = np.longdouble(axis), np.longdouble(eccentricity)
    rate = np.sqrt(np.longdouble(GM) / axis**3)
    mean = anomaly + rate * step * np.arange(count)
    eccentric = mean.copy()
    for _ in range(8):
        error = eccentric - eccentricity * np.sin(eccentric) - mean
        eccentric -= error / (1 - eccentricity * np.cos(eccentric))
    minor = axis * np.sqrt(1 - eccentricity**2)
    speed = rate / (1 - eccentricity * np.cos(eccentric))
    tilt = np.radians(np.longdouble(89))
    plane = np.array([[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)]])
    position = np.stack([axis * (np.cos(eccentric) - eccentricity), minor * np.sin(eccentric)], 1)
    velocity = np.stack([-axis * np.sin(eccentric), minor * np.cos(eccentric)], 1) * speed[:, None]
    return np.hstack([position @ plane, velocity @ plane]).astype(float)


def two_body(states, perturbation=None, step=STEP):
    count = len(states)
    if perturbation is None:
        perturbation = np.zeros((count, 3))
    return Dynamics(GM, step, states[:, :3].copy(), perturbation, np.zeros((count, 3, 3)))
