"""The two global generators. Each task seeds them, so code that holds one is sent and hashed without its state."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_MODULES: dict[str, Any] = {"numpy": np.random, "random": random}


def global_generator(name: str) -> object:
    """Return the object behind a module's functions. SciPy's frozen distributions hold NumPy's."""
    return _MODULES[name].random.__self__


def name_if_global(value: object) -> str | None:
    """Return the name by which ``global_generator`` gives this very object."""
    return next((name for name in _MODULES if value is global_generator(name)), None)


@contextmanager
def global_seed(seed: int) -> Iterator[None]:
    """Seed both within the block, and put them back after it."""
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002
