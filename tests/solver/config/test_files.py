import codecs
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solver
from gravmodel import InputError
from tests.solver.running import command

TEXT = """\
extends = "hust2024"
description = "Café, TRUE to the paper"

[orbit]
approach = "short_arc"
arc = "3 h"

[weighting]
variance_components = true
"""


def load(tmp_path, content):
    path = tmp_path / "mine.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return solver.load_configuration(path)


@pytest.mark.parametrize("name", solver.strategy_names())
def test_a_printed_strategy_reads_back_equal(tmp_path, name):
    assert load(tmp_path, command("config", name).stdout_bytes) == solver.load_strategy(name)


@given(
    text=st.text(),
    sigma=st.floats(1e-300, 1e300),
    minutes=st.integers(1, 1440),
    cycles=st.lists(st.integers(1, 99), min_size=1),
    day=st.dates(),
)
def test_any_configuration_survives_its_file(tmp_path, text, sigma, minutes, cycles, day):
    configuration = solver.configure(
        solver.load_strategy("aiub-g3p"),
        name=text,
        job={"start": day},
        models={"static": tmp_path / 'a "b" #c.gfc'},
        accelerations_without_accelerometer=[],
        range_rate_terms=[{"span": f"{minutes} min", "cycles": cycles, "sigma": sigma}] * 2,
    )
    assert load(tmp_path, solver.render_configuration(configuration)) == configuration


SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + TEXT.encode(),
    "UTF-16": TEXT.encode("utf-16"),
    "Latin-1": TEXT.encode("latin-1"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "tabs": TEXT.replace(" = ", "\t=\t"),
    "indented": TEXT.replace("\n", "\n    "),
    "blank lines": "\n\n" + TEXT.replace("\n", "\n\n"),
    "letter case": TEXT.upper().replace("CAFÉ, TRUE TO THE PAPER", "Café, TRUE to the paper"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, form):
    expected = load(tmp_path, TEXT)
    assert (expected.orbit.arc, expected.range_rate.noise) == ("3 h", "toeplitz")
    assert load(tmp_path, SAVED[form]) == expected


def test_paths_start_at_the_file_and_false_switches_a_rule_off(tmp_path):
    text = 'extends = "hust2024"\nmodels.static = "m/a.gfc"\nscreening.pointing = false\n'
    configuration = load(tmp_path, text)
    assert configuration.models.static == tmp_path.resolve() / "m" / "a.gfc"
    assert configuration.screening.pointing is None
    assert configuration.screening.events is not None
    assert configuration.name == "mine"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[orbit]\n\naproach = "dynamic"', r'line 3: orbit.aproach: .*did you mean "approach"'),
        ("[weigthing]", 'line 1: weigthing: .*did you mean "weighting"'),
        ('[orbit]\napproach = "shortarc"', "line 2: orbit.approach: .*'short_arc'.*'shortarc'"),
        ('[orbit]\narc = "6 hours"', 'line 2: orbit.arc: "6 hours" is no duration'),
        ('[orbit]\narc = "7 s"', "multiple of 5 s"),
        (
            "[laser]\nsigma = 1\n[positions]\nsigma = -1",
            "line 4: positions.sigma: .*greater than 0",
        ),
        ("[positions]\nsigma = nan", "finite"),
        ("[weighting]\nrounds = true", "line 2: weighting.rounds: true is no value"),
        (
            '[[accelerations]]\nspan = "arc"\ndegree = 0\n[[accelerations]]\ndegree = 0',
            r"line 4: accelerations\[2\].span: it is missing",
        ),
        ('[orbit]\narc = "6 h"\nARC = "3 h"', "given twice"),
        ("format_version = 99", "line 1: .*upgrade gracefield"),
        ('format_version = "1"', "line 1: .*whole number without quotes"),
        ("[constrained.tides]\nwaves = ['M2', 'm2']", "line 1: .*a wave is given twice"),
        ('extends = "hust2023"', 'did you mean "hust2024"'),
        ("[orbit\n", "line 1.*not valid TOML"),
        ("", "empty"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load(tmp_path, text)


def test_no_code_branches_on_the_name_of_a_strategy():
    names = [name for name in solver.strategy_names() if name != "default"]
    lines = [
        line
        for path in Path(solver.__file__).parent.rglob("*.py")
        for line in path.read_text(encoding="utf-8").splitlines()
        if ("if " in line or "case " in line) and any(f'"{name[:3]}' in line for name in names)
    ]
    assert not lines


def test_a_configuration_of_format_version_1_keeps_its_meaning(tmp_path):
    text = 'format_version = 1\n[[stand_ins]]\nspan = "arc"\ndegree = 1\n[screening.pointing]\n'
    old = load(tmp_path, text)
    assert [one.span for one in old.accelerations_without_accelerometer] == ["arc"]
    assert old.constrained.model_dump(exclude_defaults=True) == {}
    assert old.accelerometer.steps is None
    assert old.screening.pointing.contrast is None
    assert (old.weighting.variance_span, old.estimation.starting_degree) == ("day", None)
