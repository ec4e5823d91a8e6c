"""What a layout is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np


class Kind(Enum):
    """What a column holds. The first three become the time coordinate and an attribute."""

    SECONDS = auto()
    FRACTION = auto()
    SATELLITE = auto()
    NUMBER = auto()
    BITS = auto()  # in text, zeros and ones with bit 0 last
    LETTER = auto()
    DIGIT = auto()  # a number that binary files store as its character
    NAME = auto()  # ends with NUL in binary and with the line in text


@dataclass(frozen=True)
class Column:
    """One field of a record, whose binary form is big-endian and has the NumPy code `type`.

    A dataset that lacks the field gets the `default`, or is refused if that is None. Several
    `slots` hold a value for each thruster. `meanings` names the bits of a flag.
    """

    name: str
    type: str
    units: str
    long_name: str
    kind: Kind = Kind.NUMBER
    default: Any = 0
    slots: int = 1
    meanings: Mapping[int, str] = field(default_factory=dict)

    @property
    def binary_type(self) -> np.dtype[Any]:
        """The type of one value in a binary file."""
        return np.dtype(f">{self.type}")

    @property
    def bits(self) -> int:
        """The length of the string that stands for a flag in text."""
        return 8 * self.binary_type.itemsize

    @property
    def is_real(self) -> bool:
        """Whether the values are floating-point numbers."""
        return self.type.startswith("f")

    @property
    def is_variable(self) -> bool:
        """Whether the column is a variable of the dataset."""
        return self.kind not in (Kind.SECONDS, Kind.FRACTION, Kind.SATELLITE)


@dataclass(frozen=True)
class Layout:
    """The records of one product on one mission."""

    product: str
    #: As in the header of a GRACE-FO file.
    title: str
    #: The label and the number of the layout in a classic header.
    file_type: tuple[str, int | None]
    columns: tuple[Column, ...]
    #: The fields that follow if the bit of `prod_flag` with their index is set.
    optional: tuple[Column, ...] = ()
    #: Two columns that change places in text.
    text_swap: tuple[int, int] = (0, 0)
    #: For a record that holds until the next one: the column that tells parallel series apart.
    on_change: str | None = None
    #: Whether GRACE-FO text has a classic header too.
    classic: bool = False

    @property
    def text_columns(self) -> tuple[Column, ...]:
        """The columns in the order of a text file."""
        columns, (first, second) = list(self.columns), self.text_swap
        columns[first], columns[second] = columns[second], columns[first]
        return tuple(columns)

    @property
    def variables(self) -> dict[str, Column]:
        """The columns that are variables of a dataset, the optional ones included."""
        return {c.name: c for c in self.columns + self.optional if c.is_variable}

    @property
    def tick(self) -> int:
        """The resolution of the time tags, in nanoseconds."""
        units = [column.units for column in self.columns if column.kind is Kind.FRACTION]
        return {"us": 1000, "ns": 1}[units[0]] if units else 10**9
