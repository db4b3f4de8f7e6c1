"""Where the studies run."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

PLACE: ContextVar[tuple[int | None, str | None]] = ContextVar("cores and scheduler", default=(1, None))


@contextmanager
def workers(count: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Run the studies in this block on ``count`` processes (one for each core by default), or on a Dask cluster."""
    token = PLACE.set((count, scheduler))
    try:
        yield
    finally:
        PLACE.reset(token)
