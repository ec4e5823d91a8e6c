from tests.solver.inputs.conftest import clean_day, mission

__all__ = ["clean_day", "mission"]
