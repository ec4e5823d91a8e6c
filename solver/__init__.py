"""From Level-1B datasets to a gravity field.

The names below, and those of `solver.simulation`, `solver.frames` and `solver.forces`, are the
public interface. All other modules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver.config.loading import configure, load_configuration, load_strategy, strategy_names
    from solver.config.rendering import render_configuration
    from solver.config.schema import Configuration
    from solver.normals.combination import combine_normals
    from solver.run import solve

__all__ = [
    "Configuration",
    "combine_normals",
    "configure",
    "load_configuration",
    "load_strategy",
    "render_configuration",
    "solve",
    "strategy_names",
]

# The command lives in this package, so nothing heavy may load before it is asked for.
_MODULES = {
    "Configuration": "config.schema",
    "combine_normals": "normals.combination",
    "render_configuration": "config.rendering",
    "solve": "run",
} | dict.fromkeys(
    ("configure", "load_configuration", "load_strategy", "strategy_names"), "config.loading"
)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'solver' has no attribute {name!r}")
    return getattr(import_module(f"solver.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
