"""Keeps NumPy's linear algebra on one thread."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock = threading.Lock()
_limit = ExitStack()
_inside = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """A block of small matrix products. On a busy machine, threads that wait for each other make them far slower.

    The limit is the whole process's, so the last of several callers to leave is the one to lift it.
    """
    global _inside
    with _lock:
        if not _inside:
            _limit.enter_context(threadpool_limits(1, "blas"))
        _inside += 1
    try:
        yield
    finally:
        with _lock:
            _inside -= 1
            if not _inside:
                _limit.close()
