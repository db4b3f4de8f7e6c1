"""The package's exceptions and warnings."""

import difflib
import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).with_name("_"))[:-1]


class InputError(ValueError):
    """The data, an option or a file cannot be used. The message names the cause and the remedy."""


class BayesLassoWarning(UserWarning):
    """Something about the data or the request that changes how the result should be read."""


class ConvergenceWarning(BayesLassoWarning):
    """A backend did not converge, so its fit may be wrong."""


def warn(message: str, category: type[Warning] = BayesLassoWarning) -> None:
    """Warn at the first calling line outside this package."""
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items for a message, and count the rest."""
    texts = [repr(str(item)) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(name: object, known: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" if a known name is close to ``name``, and otherwise nothing."""
    folded = {str(item).casefold(): str(item) for item in known}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def require_choice(option: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among the choices."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} must be one of {listing(choices, 20)}, not {value!r}.{suggestion(value, choices)}")


def require_count(option: str, value: object, least: int = 1, most: int | None = None) -> None:
    """Refuse a value that is not a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{option} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and value.__index__() > most:
        raise InputError(f"{option} must be at most {most:,}. Lower it.")


def require_between(option: str, value: object, low: float, high: float = float("inf")) -> None:
    """Refuse a value that is not a number strictly between the limits."""
    if isinstance(value, bool) or not hasattr(value, "__float__") or not low < float(value) < high:
        limits = f"above {low:g}" if high == float("inf") else f"strictly between {low:g} and {high:g}"
        raise InputError(f"{option} must be a finite number {limits}, not {value!r}.")
