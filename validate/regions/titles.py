"""Which columns of an outline hold what, by their titles or by the prose above them."""

import re
from dataclasses import dataclass

from gravmodel.support.errors import InputError

# The plain words come first, since a table may have x and y in metres beside its degrees.
_LONGITUDE = (r"(decimal)?(lon|lng|long|longitude|longitud)(s|dd|deg|\d)?|länge\w*|λ", "x")
_LATITUDE = (r"(decimal)?(lat|latitude|latitud)(s|dd|deg|\d)?|breite\w*|φ|ϕ", "y")
_EITHER = re.compile(rf"(?i)(?<![^\W_])(?:(?P<east>{_LONGITUDE[0]})|{_LATITUDE[0]})(?![^\W_])")
_NUMBERING = re.compile(r"(?i)[\W\d]*((col(umn)?|field)[\W\d]*)?(geo\w+\s+)?")


@dataclass(frozen=True)
class Columns:
    """The columns of longitude and latitude, with their signs, and all titles."""

    count: int = 0
    longitude: int = 0
    latitude: int = 1
    signs: tuple[float, float] = (1.0, 1.0)
    titles: tuple[str, ...] = ()


def words_of(title: str) -> set[str]:
    """Split a title such as ``BasinID`` or ``basin_id``."""
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()))


def columns_of(titles: list[str]) -> Columns | None:
    """Interpret a row of titles, or return None if it does not name both coordinates."""
    words = list(map(words_of, titles))
    for patterns in zip(_LONGITUDE, _LATITUDE, strict=True):
        east, north = (
            [n for n, title in enumerate(words) if any(re.fullmatch(pattern, w) for w in title)]
            for pattern in patterns
        )
        if east and north and east != north:
            break
    else:
        return None
    if east[1:] or north[1:]:
        east, north = ([n for n in found if len(words[n]) == 1] for found in (east, north))
    if len(east) != 1 or len(north) != 1:
        raise InputError("several columns may be longitude or latitude; keep one of each")
    westward, southward = words[east[0]] & {"w", "west"}, words[north[0]] & {"s", "south"}
    return Columns(
        len(titles),
        east[0],
        north[0],
        (-1.0 if westward else 1.0, -1.0 if southward else 1.0),
        tuple(titles),
    )


def names_a_coordinate(titles: list[str]) -> bool:
    """Tell whether some title is that of a longitude or a latitude."""
    return any(re.fullmatch(f"{_LONGITUDE[0]}|{_LATITUDE[0]}", one.casefold()) for one in titles)


def latitude_comes_first(prose: list[str]) -> bool | None:
    """Tell the order from a preamble that lists the fields, one to a line.

    None means doubt: people say "latitude and longitude" whichever comes first.
    """
    listed, spoken = [], []
    for line in prose:
        found = list(_EITHER.finditer(line))
        kinds = list(dict.fromkeys(match["east"] is None for match in found))
        if len(kinds) == 1 and _NUMBERING.fullmatch(line, 0, found[0].start()):
            listed += kinds
        spoken += kinds[:1] * (len(kinds) > 1)
    if len(set(listed)) > 1:
        return listed[0]
    return None if any(spoken) else False
