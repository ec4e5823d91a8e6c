"""Time scales and reference frames, to the IERS Conventions (2010)."""

from solver.frames.attitude import matrix_quaternions, quaternion_matrices
from solver.frames.epochs import Epochs, epochs_at
from solver.frames.orientation import EarthOrientation

__all__ = ["EarthOrientation", "Epochs", "epochs_at", "matrix_quaternions", "quaternion_matrices"]
