"""Compiling kernels, with a cache that notices every source that went into them.

numba builds constants and called kernels from other modules into the machine code, but renews its
cache only when the kernel's own file changes. Here, all modules that this file imports count too,
directly or not.
"""

import ast
import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba

from gravmodel.support.errors import PACKAGES


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like ``numba.njit(cache=True, nogil=True, **options)``."""

    def decorate(function: Callable[..., Any]) -> Any:
        digest = _sources_digest(function.__module__, Path(inspect.getfile(function)))
        try:
            kernel: Any = numba.njit(cache=True, nogil=True, **options)(function)
            index = kernel._cache._cache_file
            index._source_stamp = (index._source_stamp, digest)
            kernel._cache.save_overload = partial(_save_if_room, kernel._cache.save_overload)
        except (RuntimeError, AttributeError):
            # Either numba can write to no folder, as on some cluster nodes, or its private way to
            # stamp a cache has changed. Slow beats failing, and beats stale.
            return numba.njit(nogil=True, **options)(function)
        return kernel

    return decorate


def _save_if_room(save: Callable[..., None], *compiled: Any) -> None:
    with suppress(OSError):  # On a full disk, the next process compiles again.
        save(*compiled)


@cache
def _sources_digest(module: str, file: Path) -> str:
    """Return a digest of a module, and of all in the project that its imports lead to."""
    root = file.parents[module.count(".") + (file.stem == "__init__")]
    packages = {*PACKAGES, module.partition(".")[0]}
    digests, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and name.partition(".")[0] in packages:
            digests[name], imported = _scan(root, name)
            waiting += imported
    return hashlib.sha256(b"".join(digests[name] for name in sorted(digests))).hexdigest()


@cache
def _scan(root: Path, name: str) -> tuple[bytes, tuple[str, ...]]:
    """Return a module's digest and what it imports; nothing if the name is not a module's."""
    stem = root.joinpath(*name.split("."))
    for file in (stem / "__init__.py", stem.with_suffix(".py")):
        if file.is_file():
            source = file.read_bytes()
            return hashlib.sha256(source).digest(), tuple(_imports(ast.parse(source)))
    return b"", ()


def _imports(tree: ast.Module) -> Iterator[str]:
    # Only imports at the top level give a kernel its globals, and ruff keeps them absolute.
    for node in tree.body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
