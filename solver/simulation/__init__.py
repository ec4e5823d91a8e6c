"""A simulated mission, written as real Level-1B files, with the truth kept beside them."""

from solver.simulation.folder import Simulation, read_truth
from solver.simulation.run import simulate
from solver.simulation.scenario import EVENTS, UNTIDY_EVENTS, Scenario

__all__ = ["EVENTS", "UNTIDY_EVENTS", "Scenario", "Simulation", "read_truth", "simulate"]
