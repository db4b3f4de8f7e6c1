"""Where joblib sends the tasks: to local processes, or to a Dask cluster."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import joblib

import bayeslasso as bl
from studies.running.cache import code_digest

_PATIENCE = 15  # seconds to wait for a scheduler, and then for its first worker


@contextmanager
def workers(count: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Run the studies in this block on ``count`` processes (one for each core by default), or on a Dask cluster."""
    if scheduler is None:
        with joblib.parallel_config(n_jobs=count or -1), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A worker stopped")  # joblib replaced one that had loaded PyMC
            yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise bl.InputError('--scheduler needs Dask. Install it with: pip install ".[dask]"') from error
    try:
        client = Client(scheduler, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise bl.InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError as error:
            raise bl.InputError(f"The Dask scheduler at {scheduler} has no workers.") from error
        try:
            theirs = set(client.run(code_digest).values())
        except ImportError:
            theirs = set()
        if theirs != {code_digest()}:
            raise bl.InputError(
                "The Dask workers do not have this code and these library versions. Start them from a copy of this "
                "checkout, in the same environment, with the checkout on PYTHONPATH."
            )
        with joblib.parallel_config(backend="dask", n_jobs=-1):
            yield
