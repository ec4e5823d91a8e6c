"""A finished result in its folder, and how another takes its place whole or not at all."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gravmodel.support.errors import InputError
from gravmodel.support.files.output import write_text
from l1bio.cache import content_digest
from solver.execution.store import remove
from solver.outputs.summary import migrated

SUMMARY = "summary.json"
OR_OVERWRITE = "choose another folder with -o, or give --overwrite"


@dataclass(frozen=True)
class Result:
    """What `solve` or `combine` has left in a folder. The summary vouches for the other files."""

    folder: Path
    summary: dict[str, Any]

    @classmethod
    def at(cls, folder: Path) -> "Result | None":
        """Return the result in a folder, if it has a summary of ours."""
        try:
            summary = migrated(json.loads((folder / SUMMARY).read_text(encoding="utf-8")))
        except (OSError, ValueError, AttributeError):
            return None
        return cls(folder, summary) if "outputs" in summary else None

    @property
    def files(self) -> list[Path]:
        """The files that are there, the summary first."""
        names = [SUMMARY, *(Path(name).name for name in self.summary["outputs"])]
        return [self.folder / name for name in names if (self.folder / name).is_file()]

    @property
    def days(self) -> set[str]:
        """The days that were used. A combination has none of its own."""
        return set(self.summary.get("days", ()))

    def is_unchanged(self, name: str) -> bool:
        """Tell whether one of its files is as it was written. Version 1 has no checksums."""
        path, checksums = self.folder / name, self.summary.get("sha256")
        return path.is_file() and (checksums is None or checksums.get(name) == content_digest(path))


def with_checksums(summary: dict[str, Any], staging: Path) -> dict[str, Any]:
    """Return a summary that lists the staged files."""
    checksums = {path.name: content_digest(path) for path in sorted(staging.iterdir())}
    return summary | {"outputs": list(checksums), "sha256": checksums}


def refuse_foreign(folder: Path, names: Sequence[str], replaced: Sequence[Result]) -> None:
    """Refuse to write over a file that belongs to none of the results that are to go."""
    owned = {path for result in replaced for path in result.files}
    for path in (folder / name for name in names):
        if path.exists() and path not in owned:
            cause = "this file is in the way, and no earlier run of this job wrote it"
            raise InputError(f"{cause}; {OR_OVERWRITE}", path)


def publish(
    staging: Path, folder: Path, summary: dict[str, Any], replaced: Sequence[Result]
) -> None:
    """Put staged files in the place of earlier results. The summary goes first and comes last."""
    write_text(staging / SUMMARY, json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
    names = [*summary["outputs"], SUMMARY]
    old = [path for result in replaced for path in result.files]
    old += [path for name in names if (path := folder / name).is_file() and path not in old]
    folder.mkdir(parents=True, exist_ok=True)
    aside = [(path, staging / f"old-{number}") for number, path in enumerate(old)]
    move_together([*aside, *((staging / name, folder / name) for name in names)])
    remove([staging])
    for result in replaced:
        if not any(result.folder.iterdir()):
            result.folder.rmdir()


def move_together(moves: Sequence[tuple[Path, Path]]) -> None:
    """Rename files, and undo that if an error or a signal comes between."""
    try:
        for source, target in moves:
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves):
            if target.exists() and not source.exists():
                target.replace(source)
        raise
