"""The manual's examples run as written, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import unquote

import pytest
from click.testing import CliRunner

from solver.main import main
from tests.validate.grids.products import gldas

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```([\w{}-]*).*?\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
# Each of these solves some days, as the tutorial on solving does.
LONG = {"solving.md", "regularisation.md", "configuration.md", "publishing.md"}
NOT_RUN = {"console", "py", "text", ""}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_command(line):
    words = shlex.split(line, comments=True)
    if words[:1] == ["gracefield"] and not re.search(r"[|&;<>$]", line):
        result = CliRunner().invoke(main, words[1:], catch_exceptions=False)
        assert result.exit_code == 0, f"$ {line}\n{result.output}"
    elif words:
        assert words[0] not in ("make", "pip", "git"), f"fence this as console: {line}"
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        subprocess.run(line, shell=True, check=True, env=os.environ | {"PATH": path})


def link_published_files(data):
    """Give the pages on `validate` the files that they name, with a year of each series."""
    for name, pattern in {"csr_rl06": "csr_rl06/GSM-2_2009*", "itsg": "itsg2018/*_2009-*"}.items():
        Path(name).mkdir()
        for file in (data / "level2").glob(pattern):
            Path(name, file.name).symlink_to(file)
    Path("level2").mkdir()
    Path("level2/csr").symlink_to("../csr_rl06")
    Path("notes").mkdir()
    for file in (*data.glob("level2/low_degree/*"), *data.glob("level2/gia/ICE*")):
        Path("notes", file.name).symlink_to(file)
    Path("GGM05C.gfc.gz").symlink_to(data / "models" / "static" / "GGM05C.gfc.gz")
    gldas(Path(), step=2.0)
    Path("rivers.geojson").symlink_to(data / "regions" / "basins_rivbas.json")


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.exhaustive] * (page.name in LONG)) for page in PAGES],
    ids=lambda page: page.name,
)
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gravmodel.InputWarning")
def test_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if page.name in ("validation.md", "tutorial-mass.md"):
        link_published_files(request.getfixturevalue("reference_data"))
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "example"}
    for block in BLOCK.finditer(text):
        indent, language, code = block.groups()
        code, before = re.sub(f"(?m)^{indent}", "", code), text[: block.start()]
        if language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                run_command(line)
        elif language == "python":
            # The blank lines make a traceback point into the page.
            exec(compile("\n" * (before.count("\n") + 1) + code, str(page), "exec"), namespace)
        elif language == "toml":
            tomllib.loads(code)
            if named := re.search(r"(?i)save\s+this\s+as\s+`([^`]+)`[:.]?\s*\Z", before):
                Path(named[1]).write_text(code, encoding="utf-8")
        else:
            assert language in NOT_RUN or language.startswith("{")  # a directive of Sphinx


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    titles = re.findall(r"(?m)^#+ +(.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@each_page
def test_relative_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_and_the_site_list_every_page():
    listed = (ROOT / "docs" / "index.md").read_text(encoding="utf-8").splitlines()
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for page in (page for page in PAGES if page.parent.name == "docs" and page.stem != "index"):
        assert page.stem in listed
        assert f"docs/{page.name}" in readme or page.stem in ("commands", "settings")
