"""The configuration that solves what was fetched."""

import itertools
from datetime import date
from pathlib import Path
from typing import Any

from gravmodel.support.files.atomic import atomic_path
from l1bio.downloads.locations import Locations, Span
from solver.config.loading import configure, load_strategy
from solver.config.rendering import render_configuration
from solver.config.schema import Configuration
from solver.fetching.arguments import ArgumentError


def planned_configuration(
    table: Locations, span: Span, name: str, max_degree: int, laser: bool, skipped: list[str]
) -> Configuration:
    """Settle all but the model files, so that a wrong argument is refused before any download."""
    if span.first == date.min or span.last == date.max:
        raise ArgumentError("give both `start` and `end`, or `month`")
    if span.first > date.today():
        raise ArgumentError(f"{span.first} lies in the future")
    if all(table.sources[source].content != "bundle" for source in table.select(["month"], span)):
        raise ArgumentError(f"neither mission has data from {span.first} to {span.last}")
    strategy = load_strategy(name)
    laser = laser or strategy.laser.use
    if laser and not table.select(["laser"], span):
        raise ArgumentError("only GRACE-FO has laser ranging")
    models: dict[str, Any] = dict(table.paper.settings, aod="aod1b" not in skipped)
    if "static_degree" in models and isinstance(max_degree, int):
        models["static_degree"] = max(models["static_degree"], max_degree)
    return configure(
        strategy,
        job={"max_degree": max_degree, "start": span.first, "end": span.last},
        models=models,
        laser={"use": laser},
    )


def write_configuration(
    configuration: Configuration, models: dict[str, Path], output: Path
) -> Path:
    """Write config.toml or, if that holds something else, the next free number."""
    # `configure` would make the paths absolute, and the folder could then not be moved.
    paths = {setting: path.relative_to(output) for setting, path in models.items()}
    relative = configuration.models.model_copy(update=paths)
    text = render_configuration(configuration.model_copy(update={"models": relative})).encode()
    names = itertools.chain(["config.toml"], (f"config-{n}.toml" for n in itertools.count(2)))
    candidates = (output / name for name in names)
    path = next(path for path in candidates if not path.exists() or path.read_bytes() == text)
    with atomic_path(path) as temporary:
        temporary.write_bytes(text)
    return path
