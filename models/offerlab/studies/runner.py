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
from ..core.limits import progress_bar, watching

Result = TypeVar("Result")

SOLVERS = ("highspy", "numba", "numpy", "pandas", "pyomo", "scipy")
CANNOT_CHANGE_A_SOLVE = {"display", "files"}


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


def _attempt(task: Callable[..., Result], position: int, case: Mapping[str, Any]) -> tuple[int, Result, bool]:
    with watching() as watch:
        return position, task(**case), watch.clock_stopped


def _store(path: Path, result: Any) -> None:
    with suppress(OSError):  # Without a cache the study is slower next time, and no less right.
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            pickle.dump(result, file)
        os.replace(file.name, path)


def run(
    task: Callable[..., Result], cases: Iterable[Mapping[str, Any]], *, title: str, workers: int | None = None
) -> list[Result]:
    """`task(**case)` for every case, in order.

    The task must be a function in one of the library's modules. Only this process touches the
    cache, so workers on other machines need no shared disk. A result that the clock shaped is
    not kept. `workers` defaults to every core, or the whole of an active joblib backend.
    """
    todo = list(cases)
    folder = settings.cache_folder() / "studies" / FINGERPRINT / f"{task.__module__}.{task.__qualname__}"
    paths = [folder / f"{joblib.hash(dict(case), hash_name='sha1')}.pickle" for case in todo]
    results: dict[int, Result] = {}
    for position, path in enumerate(paths):
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # Missing or damaged: solve it again.
            results[position] = pickle.loads(path.read_bytes())
    missing = [position for position in range(len(todo)) if position not in results]
    if missing:
        jobs = (joblib.delayed(_attempt)(task, position, todo[position]) for position in missing)
        parallel = joblib.Parallel(n_jobs=workers or -1, return_as="generator_unordered")
        with progress_bar(total=len(todo), initial=len(results), desc=title) as bar:
            for position, result, clock_stopped in parallel(jobs):
                results[position] = result
                if not clock_stopped:
                    _store(paths[position], result)
                bar.update()
    return [results[position] for position in range(len(todo))]
