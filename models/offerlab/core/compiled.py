"""Compiles kernels with numba, keeps them on disk, and runs them on every core."""

import gc
import hashlib
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

from . import settings
from .limits import CLOCK, Budget

Function = TypeVar("Function", bound=Callable[..., Any])
Job = TypeVar("Job")
Result = TypeVar("Result")
Flag = NDArray[np.int64]

LIBRARY = Path(__file__).parents[1]
POLL_SECONDS = 0.05
ALWAYS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
IN_PLACE: dict[str, Any] = {"_nrt": False, "fastmath": {"reassoc", "nsz"}}

# numba compiles a kernel afresh for each constant or narrow integer that it is passed, unless that goes through this.
plain = cast(Callable[[Any], int], np.int64)


class _CompileListener(event.Listener):
    """Stops the clock while one of our kernels compiles, and says so once.

    It also holds back the garbage collector, which would add a tenth to the wait.
    """

    depth = 0
    announced = collecting = False

    def on_start(self, happening: Any) -> None:
        if self.depth or happening.data["dispatcher"].py_func.__module__.startswith("offerlab."):
            if not self.depth:
                CLOCK.pause()
                self.collecting = gc.isenabled()
                gc.disable()
            self.depth += 1
            if not (self.announced or settings.quiet()):
                self.announced = True
                print("offerlab is compiling its solver. This happens once, and takes some seconds.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        if self.depth:
            self.depth -= 1
            if not self.depth:
                CLOCK.resume()
                if self.collecting:
                    gc.enable()


event.register("numba:compile", _CompileListener())


@cache
def _folder_for(package: Path) -> str:
    """A cache folder named after every kernel that this package can call.

    numba notices only edits to a kernel's own file, not to the kernels that it calls. For the
    same reason, a constant that a kernel reads belongs in a file with kernels, or in `tuning.py`.
    """
    digest = hashlib.sha256()
    for path in sorted({*(LIBRARY / "core").glob("*.py"), *package.rglob("*.py")}):
        source = path.read_bytes()
        if b"@kernel" in source or path.name == "tuning.py":
            digest.update(source)
    return str(settings.cache_folder() / "kernels" / digest.hexdigest()[:16])


def _compile(function: Function, **options: Any) -> Function:
    options.update(ALWAYS)
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, _folder_for(LIBRARY / function.__module__.split(".")[1])
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can be written, so compile in every process.
        return cast(Function, numba.njit(**options)(function))
    finally:
        config.CACHE_DIR = users_folder


def kernel(function: Function) -> Function:
    """Compile a function on first use. It releases the interpreter lock, so threads run it side by side.

    Outside `in_threads`, pass output arrays in: a kernel that returns a tuple of arrays in the
    main thread turns Ctrl-C into a SystemError.
    """
    return _compile(function)


def kernel_in_place(function: Function) -> Function:
    """Compile a function that allocates and returns no array, and may add up floats in any order.

    It skips reference counting, which otherwise dominates a small function given many arrays.
    Sums then differ between processors in the last digit, unless they are sums of whole numbers.
    """
    return _compile(function, **IN_PLACE)


def kernel_part(function: Function) -> Function:
    """Like `kernel_in_place`, for a function that only kernels call.

    It needs no entry from Python, which is slow to compile. Called from Python, it runs uncompiled.
    """
    return cast(Function, register_jitable(**ALWAYS, **IN_PLACE)(function))


def stop_flag() -> Flag:
    """A flag for kernels to poll: they return early once `flag[0]` is set."""
    return np.zeros(1, dtype=np.int64)


def in_threads(
    task: Callable[[Job, Flag], Result], jobs: Sequence[Job], budget: Budget, *, at_once: int | None = None
) -> list[Result]:
    """Run `task(job, stop)` for each job, on every core, and return the results in order.

    `stop[0]` is set at the time limit and on Ctrl-C; a task must then return soon. `at_once`
    caps the threads, for tasks that need much memory.
    """
    stop = stop_flag()
    stop[0] = budget.out_of_time()
    results: list[Any] = [None] * len(jobs)
    waiting, lock = iter(enumerate(jobs)), threading.Lock()

    def work() -> None:
        while True:
            with lock:
                item = next(waiting, None)
            if item is None:
                return
            results[item[0]] = task(item[1], stop)

    count = max(1, min(settings.threads(), len(jobs), at_once or len(jobs)))
    with ThreadPoolExecutor(count) as pool:
        try:
            workers = [pool.submit(work) for _ in range(count)]
            while wait(workers, POLL_SECONDS).not_done:
                if budget.out_of_time():
                    stop[0] = 1
        finally:
            stop[0] = 1
    for worker in workers:
        worker.result()
    return results
