import ast
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from gravmodel.support.errors import PACKAGES

ROOT = Path(__file__).parents[1]
LOAD_ALL = """
import importlib, pkgutil, sys
name, skipped = sys.argv[1], tuple(sys.argv[2:])
for module in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
    if not module.name.startswith(skipped):
        importlib.import_module(module.name)
print(*sys.modules)
"""
DRAWING = ("validate.reports.pages.", "validate.reports.plots.")


@pytest.mark.parametrize(
    ("package", "skipped", "loaded", "absent"),
    [
        ("gravmodel", (), "gravmodel.loading.tides", {"l1bio", "validate", "matplotlib"}),
        ("l1bio", (), "l1bio.downloads.gathering", {"validate", "matplotlib"}),
        ("validate", DRAWING, "validate.series.assessment", {"l1bio", "matplotlib"}),
        ("validate", (), "validate.reports.pages.solution", {"l1bio", "matplotlib.pyplot"}),
    ],
)
@pytest.mark.slow
def test_every_module_of_a_part_loads_without_the_rest(package, skipped, loaded, absent):
    command = [sys.executable, "-c", LOAD_ALL, package, *skipped]
    modules = set(subprocess.check_output(command, cwd=ROOT, text=True).split())
    assert loaded in modules
    assert not modules & {"solver", *absent}


@pytest.mark.parametrize("name", ["l1bio", "solver.simulation", "validate"])
def test_type_checkers_see_the_names_that_are_loaded_on_use(name):
    package = import_module(name)
    *_, listed = ast.parse(Path(package.__file__).with_suffix(".pyi").read_bytes()).body
    assert sorted(ast.literal_eval(listed.value)) == sorted(package.__all__)
    assert all(getattr(getattr(package, key), "__name__", key) == key for key in package.__all__)


def imported_libraries():
    names = set()
    for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - {*sys.stdlib_module_names, *PACKAGES}


def distribution(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    required = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    # Whoever converts a field to pyshtools has it.
    declared = {*map(distribution, required), "pyshtools"}
    providers = packages_distributions()
    undeclared = {
        name
        for name in imported_libraries()
        if not declared & set(map(distribution, providers.get(name, [name])))
    }
    assert not undeclared


@pytest.mark.slow
def test_pint_knows_our_spelling_of_units_without_a_further_import():
    speed = "xarray.DataArray(2, attrs={'units': 'km s-1'}).pint.quantify().pint.to('m/s')"
    code = f"import gravmodel, pint_xarray, xarray; print({speed}.data.magnitude)"
    command = [sys.executable, "-c", code]
    assert float(subprocess.check_output(command, cwd=ROOT, text=True)) == 2000
