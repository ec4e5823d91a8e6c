from .checking.report import check
from .comparing import compare_orbits
from .config.loading import configure, load_configuration, load_strategy
from .config.names import strategy_names
from .config.rendering import render_configuration
from .config.schema import Configuration
from .data.arc import Arc
from .equations.estimate_noise import estimate_noise
from .equations.fit_orbits import fit_orbits
from .equations.linearise import ObservationEquations, linearise
from .equations.parameters.terms import Parameter, Term
from .estimation.combination import combine_normals
from .estimation.regularisation.expected import expected_signal
from .estimation.steps import form_normals, solve_normals
from .fetching import Fetched, fetch
from .forces.loading import load_background
from .ranking.ranks import rank
from .run import estimate, solve
from .screening.screen import screen

__all__ = [
    "Arc",
    "Configuration",
    "Fetched",
    "ObservationEquations",
    "Parameter",
    "Term",
    "check",
    "combine_normals",
    "compare_orbits",
    "configure",
    "estimate",
    "estimate_noise",
    "expected_signal",
    "fetch",
    "fit_orbits",
    "form_normals",
    "linearise",
    "load_background",
    "load_configuration",
    "load_strategy",
    "rank",
    "render_configuration",
    "screen",
    "solve",
    "solve_normals",
    "strategy_names",
]
