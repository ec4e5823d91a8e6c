"""Sphinx's settings, the directives that list settings and products, and equations as MathML."""

import inspect
import runpy
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from pydantic import BaseModel
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from solver.config.loading import section_of
from solver.config.rendering import toml_literal
from solver.config.schema import Configuration
from solver.config.section import Section

project = "gracefield"
author = "The gracefield project"
release = metadata.version(project)
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_click",
]
html_theme, html_title, html_show_copyright = "furo", project, False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
html_math_renderer = "mathml"
python_use_unqualified_type_names = True
autosummary_generate = False
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "imported-members": True,
    "exclude-members": "model_config",
}
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split()).replace("|", "\\|")


def _default(field: Any) -> str:
    if field.is_required():
        return "needed"
    return "" if field.default is None else f"`{toml_literal(field.default)}`"


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [f"`{toml_literal(choice)}`" for choice in get_args(annotation)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _meaning(field: Any) -> str:
    choices = ", ".join(_choices(field.annotation))
    return _one_line(field.description) + f" Choices: {choices}." * bool(choices)


def _tables(section: type[Section], name: str) -> Iterator[str]:
    """Yield Markdown: a table of a section's plain settings, and then its subsections."""
    kinds = {key: section_of(field.annotation) for key, field in section.model_fields.items()}
    if plain := {key: field for key, field in section.model_fields.items() if not kinds[key]}:
        yield "| Setting | If left out | Meaning |\n|---|---|---|"
        for key, field in plain.items():
            yield f"| `{key}` | {_default(field)} | {_meaning(field)} |"
    for key, kind in kinds.items():
        if kind:
            field = section.model_fields[key]
            title = f"[[{name}{key}]]" if isinstance(field.default, tuple) else f"[{name}{key}]"
            about = _one_line(field.description or inspect.getdoc(kind))
            yield f"\n## `{title}`\n\n{about}{' Off if left out.' * (field.default is None)}\n"
            yield from _tables(kind, f"{name}{key}.")


class Settings(SphinxDirective):
    """All settings of a configuration, from the schema."""

    def run(self) -> list[nodes.Node]:
        """Parse their tables."""
        text = "\n".join(_tables(Configuration, ""))
        return self.parse_text_to_nodes(text, allow_section_headings=True)


class Products(SphinxDirective):
    """The fields of all Level-1B products, from their layouts."""

    def run(self) -> list[nodes.Node]:
        """Parse their tables."""
        text = runpy.run_path(str(Path(__file__).with_name("format_tables.py")))["product_tables"]()
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def _as_mathml(translator: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, where MathJax would need the network."""
    block = isinstance(node, nodes.math_block)
    mathml = tex2mathml(node.astext(), as_block=block)
    translator.body.append(f'<div style="margin: 1em 0">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def _short_signature(_app: Sphinx, _kind: str, _name: str, item: Any, *_: Any) -> Any:
    """Spare a model's signature the defaults of all its sections."""
    is_model = isinstance(item, type) and issubclass(item, BaseModel)
    return ("(**settings)", None) if is_model else None


def setup(app: Sphinx) -> None:
    """Register all of the above."""
    app.add_directive("settings", Settings)
    app.add_directive("products", Products)
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))
    app.connect("autodoc-process-signature", _short_signature)
