"""Runs a study's solves on every core, and keeps the finished ones on disk."""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import joblib

from ..core import settings
from ..core.limits import progress_bar
from .workers import spread

Result = TypeVar("Result")

SOLVERS = ("highspy", "numba", "numpy", "pandas", "pyomo", "scipy")
CANNOT_CHANGE_A_SOLVE = {"cli.py", "display", "files"}
CHECKSUM_BYTES = hashlib.sha256().digest_size


def fingerprint() -> str:
    """A digest of the library's source and of the versions that could change a result."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256(repr([sys.version_info[:2], *map(version, SOLVERS)]).encode())
    for path in sorted(root.rglob("*.py")):
        if path.relative_to(root).parts[0] not in CANNOT_CHANGE_A_SOLVE:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:24]


# Taken on import: a session that outlives an edit must not file the old code's results under the new source.
FINGERPRINT = fingerprint()


def _load(path: Path) -> Any:
    """A stored result. The checksum is there because a damaged pickle may still load, with other numbers."""
    stored = path.read_bytes()
    checksum, content = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise pickle.UnpicklingError(f"{path} is damaged.")
    return pickle.loads(content)


def _store(path: Path, result: Any) -> None:
    content = pickle.dumps(result)
    with suppress(OSError):  # Without a cache the study is slower next time, and no less right.
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(hashlib.sha256(content).digest() + content)
        os.replace(file.name, path)


def run(
    task: Callable[..., Result],
    cases: Iterable[Mapping[str, Any]],
    *,
    title: str,
    workers: int | None = None,
    keep_going: bool = False,
) -> list[Result]:
    """`task(**case)` for every case, in order.

    The task must be a function in one of the library's modules. Only this process touches the
    cache, so workers on other machines need no shared disk. `workers` defaults to joblib's
    `n_jobs` if that is set, and otherwise to every core, or the whole of an active backend.

    A study must be repeatable, so a failure ends it and a result that the clock shaped is not
    kept. With `keep_going`, a case that fails gives its exception, and every other result is kept.
    """
    todo = list(cases)
    folder = settings.cache_folder() / "studies" / FINGERPRINT / f"{task.__module__}.{task.__qualname__}"
    paths = [folder / f"{joblib.hash(dict(case), hash_name='sha1')}.pickle" for case in todo]
    results: dict[int, Result] = {}
    for position, path in enumerate(paths):
        with suppress(Exception):  # Missing, damaged, or of a class that has changed: solve it again.
            results[position] = _load(path)
    if missing := {position: case for position, case in enumerate(todo) if position not in results}:
        with progress_bar(total=len(todo), initial=len(results), desc=title) as bar:
            for position, result, clock_stopped in spread(task, missing, workers=workers, keep_going=keep_going):
                results[position] = result
                if not isinstance(result, Exception) and (keep_going or not clock_stopped):
                    _store(paths[position], result)
                bar.update()
    return [results[position] for position in range(len(todo))]
