import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

from gravmodel.support.errors import PACKAGES

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in PACKAGES
    for file in sorted((ROOT / package).rglob("*.py"))
    if b">>> " in file.read_bytes()
]


def test_every_package_has_examples():
    assert {name.partition(".")[0] for name in WITH_EXAMPLES} == set(PACKAGES)


SOLVING = {"solver.run"}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name in SOLVING)) for name in WITH_EXAMPLES],
)
def test_the_examples_in_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(import_module(name), verbose=False)
    assert result.attempted
    assert not result.failed


DOCUMENTED = [
    name
    for page in sorted((ROOT / "docs" / "api").glob("*.md"))
    for name in re.findall(r"automodule:: (\S+)", page.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize("name", DOCUMENTED)
def test_public_functions_explain_their_parameters_and_results(name):
    module, lacking = import_module(name), []
    for function in filter(inspect.isfunction, (getattr(module, key) for key in module.__all__)):
        text, signature = inspect.getdoc(function), inspect.signature(function)
        entries = re.findall(r"(?m)^\S.*(?=\n    )", text.partition("Parameters\n---")[2])
        unexplained = signature.parameters.keys() - set(re.findall(r"\w+", " ".join(entries)))
        if signature.return_annotation is not None and "Returns\n---" not in text:
            unexplained.add("the result")
        lacking += [f"{function.__name__}: {item}" for item in sorted(unexplained)]
    assert not lacking
