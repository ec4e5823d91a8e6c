"""Tide models as TU Graz publishes them: a folder with a cos and a sin gfc file for each wave.

These files already refer to the plain Doodson argument. An admittance table, with a row for each
wave and a column for each tidal line, may lie beside them.
"""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from gravmodel.conventions import rescale, truncate
from gravmodel.field import Array, constants_of, describe
from gravmodel.formats import icgem, records
from gravmodel.formats.finding import list_files
from gravmodel.formats.tide_names import DOODSON_BY_NAME, EOT11A_LINES
from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import Table, parse_table
from gravmodel.support.files.text import PathLike, normalise, read_bytes
from gravmodel.tides import doodson_number, doodson_numbers, make_tides

_WAVE_FILE = re.compile(r"(?i)([^.].*)[._](cos|sin)\.gfc(\.gz)?")
_NUMBER_IN_NAME = re.compile(r"(?i)(?:^|[._])(\d[0-9a-z]{2}\.[0-9a-z]{3})(?=$|[._])")
_FILE_LIST = re.compile(r"(?i)[^.].*filelist\.txt(\.gz)?")
_LINE_LIST = re.compile(r"(?i)(?!\.).*(doodson|admittancetides)\.txt(\.gz)?")
_ADMITTANCE = re.compile(r"(?i)(?!\.).*admittance(?!tides).*\.txt(\.gz)?")


def holds_waves(folder: Path) -> bool:
    """Tell whether a folder or a zip file has files that are named for waves."""
    return any(_WAVE_FILE.fullmatch(file.name) for file in _files(folder))


def _files(folder: Path) -> list[Path]:
    """List a folder and its zip files, the unpacked first. Waves of its own hide others."""
    files = list_files(folder)
    own = [file for file in files if file.parent == folder]
    has_waves = any(_WAVE_FILE.fullmatch(file.name) for file in own)
    return own if has_waves else sorted(files, key=lambda file: not file.exists())


def read(path: PathLike) -> xr.Dataset:
    """Read the waves in a folder or a zip file, and their admittance if a table is there."""
    folder = Path(path)
    pairs = _pairs(folder)
    stems = list(pairs)
    names, numbers = zip(*(_identify(stem, pairs[stem]["cos"]) for stem in stems), strict=True)
    if len(set(numbers)) < len(numbers):
        twice = next(number for number in numbers if numbers.count(number) > 1)
        raise InputError(f"the wave {twice} is there twice; keep one model in a folder", folder)
    files = [pairs[stem][part] for part in ("cos", "sin") for stem in stems]
    fields = [icgem.read(normalise(read_bytes(file)), file) for file in files]
    wanted = constants_of(fields[0])
    size = max(field.sizes["degree"] for field in fields)
    c, s = records.allocate((len(fields), size, size), 2, folder)
    for index, field in enumerate(fields):
        field = rescale(field, wanted["earth_gravity_constant"], wanted["radius"])
        field = truncate(field, size - 1)
        c[index], s[index] = field["c"], field["s"]
    tides = make_tides(
        *np.split(c, 2),
        *np.split(s, 2),
        doodson=numbers,
        darwin=names,
        earth_gravity_constant=wanted["earth_gravity_constant"],
        radius=wanted["radius"],
        name=folder.resolve().name.removesuffix(".zip"),
    )
    return _with_admittance(tides.isel(wave=np.argsort(numbers)), folder)


def _pairs(folder: Path) -> dict[str, dict[str, Path]]:
    """Return the cos and sin file of each wave, by the name that the two share."""
    pairs: dict[str, dict[str, Path]] = {}
    for file in _files(folder):
        if match := _WAVE_FILE.fullmatch(file.name):
            pairs.setdefault(match[1], {}).setdefault(match[2].lower(), file)
    if listing := _find(folder, _FILE_LIST):
        table = _table(listing, 2)
        for row, name in enumerate(table.rest(row).split()[0] for row in range(len(table))):
            match = _WAVE_FILE.fullmatch(Path(name).name)
            if match is None or match[1] not in pairs:
                raise table.error(row, f"the file {name} is not in the folder")
    for stem, pair in pairs.items():
        for part in {"cos", "sin"} - pair.keys():
            raise InputError(f"the {part} file of {stem} is missing", folder)
    return pairs


def _identify(stem: str, file: Path) -> tuple[str, str]:
    """Return a wave's name and Doodson number, of which a file's name may give either or both."""
    written = _NUMBER_IN_NAME.findall(stem)
    words = re.split("[._]", stem.replace(written[-1], "") if written else stem)
    name = next((word for word in reversed(words) if word.lower() in DOODSON_BY_NAME), None)
    if written:
        return name or written[-1], doodson_number(written[-1])
    if name is None:
        cause = "the name tells no known wave; put the Doodson number in it (x_255.555_cos.gfc)"
        raise InputError(cause, file)
    return name, DOODSON_BY_NAME[name.lower()]


def _find(folder: Path, pattern: re.Pattern[str]) -> Path | None:
    found = [file for file in _files(folder) if pattern.fullmatch(file.name)]
    found = [file for file in found if file.exists()] or found
    if len(found) > 1:
        raise InputError(f"both {found[0].name} and {found[1].name} are there; keep one", folder)
    return found[0] if found else None


def _table(file: Path, columns: int | None = None) -> Table:
    text = normalise(read_bytes(file))
    table = parse_table(text, columns or 1, file, comments=b"#%")
    if not len(table):
        raise InputError("the file holds only comments", file, "line 1")
    if columns is None:
        table.require(table.counts[0], exactly=True)
        return parse_table(text, int(table.counts[0]), file, comments=b"#%")
    return table


def _with_admittance(tides: xr.Dataset, folder: Path) -> xr.Dataset:
    file = _find(folder, _ADMITTANCE)
    if file is None:
        return tides
    table = _table(file)
    matrix = np.column_stack([table.numbers(column) for column in range(table.counts[0])])
    listing = _find(folder, _LINE_LIST)
    if listing is None and matrix.shape[1] != len(EOT11A_LINES):
        cause = "the list of its tidal lines (…doodson.txt or admittanceTides.txt) is missing"
        raise InputError(cause, file)
    # EOT11a lists its lines only in the program that comes with it.
    lines = _read_lines(listing) if listing else list(EOT11A_LINES)
    if matrix.shape != (tides.sizes["wave"], len(lines)):
        raise InputError(
            f"the table has {len(matrix)} rows and {matrix.shape[1]} columns, for "
            f"{tides.sizes['wave']} waves and {len(lines)} tidal lines",
            file,
        )
    rows = [_row_of_wave(matrix, lines, number, file) for number in tides["doodson"].to_numpy()]
    about = describe("share of a wave's coefficients in a tidal line")
    labels = ("line", np.array(lines), {"long_name": "Doodson number of the tidal line"})
    return tides.assign(admittance=(("wave", "line"), matrix[rows], about)).assign_coords(
        line_doodson=labels
    )


def _row_of_wave(matrix: Array, lines: list[str], number: str, file: Path) -> int:
    """Find a wave's row, which is not labelled, as the only one that feeds the wave's own line."""
    column = matrix[:, lines.index(number)] if number in lines else np.zeros(len(matrix))
    row = int(column.argmax())
    if not np.allclose(column, np.arange(len(matrix)) == row, atol=1e-3):
        raise InputError(
            f"no row belongs to the wave {number}; is this another model's table?", file
        )
    return row


def _read_lines(file: Path) -> list[str]:
    """Read Doodson numbers, or rows of the six multipliers that they stand for."""
    table = _table(file, 6)
    if table.counts[0] >= 6 and not np.isnan(table.values[0]).any():
        others = (table.integers(column, -18, 17) for column in range(1, 6))
        return doodson_numbers(np.column_stack([table.integers(0, 0, 22), *others]))
    lines = []
    for row in range(len(table)):
        with table.at(row):
            lines.append(doodson_number(table.word(row, 0)))
    return lines
