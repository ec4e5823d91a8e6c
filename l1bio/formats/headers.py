"""The classic and the YAML header, read as one flat mapping however they were saved."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import yaml

from gravmodel.formats.header import positive
from gravmodel.support.errors import InputError, located, warn
from gravmodel.support.files.text import PathLike
from gravmodel.support.times import J2000, Times
from l1bio.times import calendar_text, to_gps_seconds

CLASSIC_END, YAML_END = "END OF HEADER", "# End of YAML header"

_LONGEST_HEADER = 2**18
_END = re.compile(rb"^[ \t#]*END[ \t]+OF[ \t]+(YAML[ \t]+)?HEADER.*\n?", re.I | re.M)
_START = re.compile(rb"^[ \t]*(header[ \t]*:|PRODUCER[ \t]+AGENCY|FILE[ \t]+FORMAT)", re.I | re.M)
_RECORD = re.compile(rb"^[ \t]*\d+[ \t]+[^\n:]*\d[ \t]*$|\0", re.M)
_LABEL_WIDTH, _LINE_WIDTH = 30, 80

Lines = Sequence[tuple[str, Any]]


@dataclass(frozen=True)
class ProductHeader:
    """A file's header: its entries by upper-case label, and the byte after it."""

    entries: dict[str, str]
    end: int
    is_yaml: bool
    path: PathLike

    def get(self, *labels: str) -> str:
        """Return the first entry whose label starts with one of `labels`, or an empty string."""
        for wanted in labels:
            if wanted in self.entries:
                return self.entries[wanted]
            for label, value in self.entries.items():
                if re.match(rf"{re.escape(wanted)}\b", label):
                    return value
        return ""

    def count(self, *labels: str) -> int | None:
        """Return an entry that is a whole number, or None."""
        text = self.get(*labels)
        return int(text) if re.fullmatch(r"[0-9]{1,18}", text) else None

    def real(self, label: str, default: float) -> float:
        """Return an entry that is a positive number, with a warning if it is absent."""
        text = self.get(label)
        if not text:
            warn(f"the header has no {label}; {default} is assumed", self.path)
            return default
        with located(self.path, f"header, {label}"):
            return positive(text)

    def check_count(self, found: int, what: str, *labels: str) -> None:
        """Warn if the file does not hold as many records as the header claims."""
        claimed = self.count(*labels)
        if claimed is not None and claimed != found:
            warn(f"the header claims {claimed} {what} but the file holds {found}", self.path)


def starts_like_a_header(start: bytes) -> bool:
    """Tell whether text has the first lines of a Level-1B header, and not only its last."""
    return _START.search(start) is not None


def header_end(data: bytes) -> int | None:
    """Return the byte after the header, or None if it has no end."""
    match = _END.search(data, 0, _LONGEST_HEADER)
    return match.end() if match else None


def parse_header(data: bytes, path: PathLike) -> ProductHeader:
    """Read the header that `data` starts with. Repeated labels give one line each."""
    match = _END.search(data, 0, _LONGEST_HEADER)
    if match is None:
        line = data.count(b"\n", 0, _LONGEST_HEADER) + 1
        cause = f"the header has no last line ({CLASSIC_END} or {YAML_END})"
        cause += "" if _RECORD.search(data, 0, _LONGEST_HEADER) else "; is the file cut short?"
        raise InputError(cause, path, f"line {line}")
    is_yaml = bool(match[1])
    entries: dict[str, str] = {}
    label = ""
    # YAML is read line by line too, since tabs or a changed indent would break its parser.
    for line_text in data[: match.start()].decode(errors="replace").split("\n"):
        text = " ".join(line_text.split())
        if is_yaml and text.startswith("- "):
            value = text[2:]
        else:
            label, _, value = text.partition(":")
            label = label.strip().upper() or label
        if label == "VARIABLES":
            break
        value = _unquote(value.strip()) if is_yaml else value.strip()
        if value:
            entries[label] = f"{entries[label]}\n{value}" if label in entries else value
    return ProductHeader(entries, match.end(), is_yaml, path)


def _unquote(value: str) -> str:
    if value[:1] in ("'", '"'):
        try:
            return str(yaml.load(value, yaml.BaseLoader))
        except (yaml.YAMLError, ValueError, OverflowError):
            pass
    return value


def writer_name() -> str:
    """Return the name and version of this software."""
    return f"gracefield {version('gracefield')}"


def creation_time() -> str:
    """Return the present time in UTC."""
    return datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S")


def classic_header(
    attrs: dict[Any, Any],
    file_type: tuple[str, int | None],
    name: str,
    time: Times,
    *,
    records: int,
    body_size: int,
    binary: bool = False,
    software: str | None = None,
    more: Lines = (),
) -> bytes:
    """Return a complete classic header, with the lines of `more` at its end."""
    satellite = attrs.get("satellite", "X")
    first, last = (time.min(), time.max()) if len(time) else (J2000, J2000)
    lines: dict[str, Any] = {
        "PRODUCER AGENCY": attrs.get("institution", "unknown").partition("/")[0],
        "PRODUCER INSTITUTION": attrs.get("institution", "unknown").rpartition("/")[2],
        f"FILE TYPE {file_type[0]}": "" if file_type[1] is None else file_type[1],
        "FILE FORMAT 0=BINARY 1=ASCII": int(not binary),
        "NUMBER OF HEADER RECORDS": 0,
        "SOFTWARE VERSION": attrs.get("software_version", software or writer_name()),
        "SOFTWARE LINK TIME": "Not Applicable",
        "REFERENCE DOCUMENTATION": "GRACE Level 1 Software Handbook",
        "SATELLITE NAME": platform_name(satellite) if "mission" in attrs else "GRACE X",
        "SENSOR NAME": "Not Applicable",
        "TIME EPOCH (GPS TIME)": calendar_text(J2000),
        "TIME FIRST OBS(SEC PAST EPOCH)": f"{to_gps_seconds(first):.6f} ({calendar_text(first)})",
        "TIME LAST OBS(SEC PAST EPOCH)": f"{to_gps_seconds(last):.6f} ({calendar_text(last)})",
        "NUMBER OF DATA RECORDS": records,
        "PRODUCT CREATE START TIME(UTC)": f"{creation_time()} by {writer_name()}",
        "PRODUCT CREATE END TIME(UTC)": f"{creation_time()} by {writer_name()}",
        "FILESIZE (BYTES)": 0,
        "FILENAME": name,
        "PROCESS LEVEL (1A OR 1B)": "1B",
        **dict(more),
    }
    lines["NUMBER OF HEADER RECORDS"] = len(lines)
    lines["FILESIZE (BYTES)"] = (len(lines) + 1) * (_LINE_WIDTH + 1) + body_size
    texts = [f"{k:<{_LABEL_WIDTH}}: {' '.join(str(v).split())}" for k, v in lines.items()]
    return b"".join(
        text.encode("ascii", "replace")[:_LINE_WIDTH].ljust(_LINE_WIDTH) + b"\n"
        for text in [*texts, CLASSIC_END]
    )


def platform_name(satellite: str) -> str:
    """Return the name that headers give to a satellite or a pair."""
    return "GRACE " + {"X": "A+B", "Y": "C+D"}.get(satellite, satellite)


def provenance(header: ProductHeader) -> dict[str, str]:
    """Return who made the data, as attributes that a written header carries on."""
    makers = (header.get("PRODUCER AGENCY"), header.get("PRODUCER INSTITUTION"))
    found = {
        "institution": header.get("INSTITUTION") or "/".join(dict.fromkeys(filter(None, makers))),
        "software_version": header.get("SOFTWARE VERSION", "SOFTWARE_VERSION"),
    }
    # What our own writer fills in for want of a producer is no information.
    return {
        name: value
        for name, value in found.items()
        if value and value != "unknown" and "gracefield" not in value
    }
