"""One HTML file with everything in it. All text passes through here, and is escaped."""

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from importlib.metadata import version
from itertools import zip_longest
from pathlib import Path

from matplotlib.figure import Figure

from gravmodel.support.errors import collected_warnings, without_folders
from gravmodel.support.files.atomic import atomic_path
from gravmodel.support.files.text import PathLike
from validate.reports.plots.style import house_style
from validate.reports.tables import Table, show

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.7rem; margin-bottom: .3rem; }
h1, h3, p, li, figcaption { overflow-wrap: anywhere; }
h2 { font-size: 1.25rem; margin-top: 2.4rem; border-bottom: 1px solid #d5dae0; }
h3 { font-size: 1rem; margin: 1.4rem 0 .3rem; }
nav a { margin-right: 1rem; color: #0072b2; display: inline-block; }
.table { overflow: auto; max-height: 36rem; margin: .6rem 0; }
table { font-size: .9rem; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; text-align: left; vertical-align: bottom; }
th { white-space: pre-line; border-bottom: 1.5px solid; position: sticky; top: 0;
  background: #fff; }
td { border-bottom: 1px solid #e6e9ec; }
td:first-child { min-width: 6.2em; }
.marked { background: #fff6e0; }
.number { text-align: right; }
td.number { white-space: nowrap; }
figure { margin: 1.4rem 0; break-inside: avoid; }
img { width: 100%; }
figcaption, footer { color: #56606a; font-size: .88rem; }
footer { margin-top: 3rem; }
.warnings { background: #fff6e0; border-left: 4px solid #e69f00; padding: .5rem 2rem; }
@media print { .table { max-height: none; } nav { display: none; } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page:
    """Collects sections, tables and figures."""

    def __init__(self, title: str, figure_folder: PathLike | None) -> None:
        self.title = title
        self._figure_folder = figure_folder
        self._sections: list[str] = []
        self._parts: list[str] = []
        self._figure_count = 0

    def section(self, title: str) -> None:
        """Start a section, which the list of contents links to."""
        self._parts.append(f'<h2 id="section-{len(self._sections)}">{escape(title)}</h2>')
        self._sections.append(title)

    def heading(self, title: str) -> None:
        """Add a heading within a section."""
        self._parts.append(f"<h3>{escape(title)}</h3>")

    def paragraph(self, text: str) -> None:
        """Add a paragraph."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def items(self, lines: Iterable[str]) -> None:
        """Add a list."""
        self._parts.append(f"<ul>{_list_items(lines)}</ul>")

    @property
    def section_count(self) -> int:
        """How many sections there are so far."""
        return len(self._sections)

    def table(self, table: Table, marked: Sequence[bool] = ()) -> None:
        """Add a table, with the `marked` rows in colour."""
        classes = [' class="number"' * numeric for numeric in table.numeric_columns()]

        def row(tag: str, cells: Iterable[str], mark: bool = False) -> str:
            pairs = zip(cells, classes, strict=True)
            content = "".join(f"<{tag}{kind}>{escape(cell)}</{tag}>" for cell, kind in pairs)
            return ('<tr class="marked">' if mark else "<tr>") + f"{content}</tr>\n"

        rows = zip_longest(table.rows, marked, fillvalue=False)
        body = "".join(row("td", map(show, cells), mark) for cells, mark in rows)  # type: ignore[arg-type]
        self._parts.append(
            f'<div class="table"><table><thead>{row("th", table.headings)}</thead>'
            f"<tbody>{body}</tbody></table></div>"
        )

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Add a figure: as SVG if it is all lines, else as PNG."""
        self._figure_count += 1
        content = io.BytesIO()
        if any(axes.images for axes in figure.axes):
            kind = "png"
            figure.savefig(content, format="png", pil_kwargs={"compress_level": 4})
        else:
            kind = "svg+xml"
            figure.savefig(content, format="svg", metadata={"Date": None})
        source = f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>'
            f"Figure {self._figure_count}. {escape(caption)}</figcaption></figure>"
        )
        if self._figure_folder is not None:
            with atomic_path(Path(self._figure_folder) / f"{name}.pdf") as temporary:
                figure.savefig(temporary, format="pdf", dpi=300)

    def html(self, notes: Iterable[str]) -> str:
        """Return the page, with warnings at its top."""
        links = "".join(
            f'<a href="#section-{index}">{escape(title)}</a>'
            for index, title in enumerate(self._sections)
        )
        listed = _list_items(notes)
        return "\n".join(
            [
                '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{escape(self.title)}</title><style>{_STYLE}</style></head><body>",
                f"<h1>{escape(self.title)}</h1><nav>{links}</nav>",
                f'<ul class="warnings">{listed}</ul>' if listed else "",
                *self._parts,
                f"<footer>gracefield {version('gracefield')}. Coastlines made with Natural Earth."
                "</footer></body></html>\n",
            ]
        )


def _list_items(lines: Iterable[str]) -> str:
    return "".join(f"<li>{escape(without_folders(line))}</li>" for line in lines)


@contextmanager
def written_page(
    path: PathLike, title: str, figure_folder: PathLike | None = None, notes: Iterable[str] = ()
) -> Iterator[Page]:
    """Yield a page and then write it. Warnings about the input go on the page as well."""
    page = Page(title, figure_folder)
    with house_style(), collected_warnings(pass_on=True) as shown:
        yield page
    with atomic_path(path) as temporary:
        temporary.write_text(page.html(dict.fromkeys([*notes, *shown])), "utf-8", "replace")
