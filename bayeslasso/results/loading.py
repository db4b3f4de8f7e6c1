"""Opening a saved result."""

import os

from bayeslasso.model.models import model_of
from bayeslasso.posterior.searched import Searched
from bayeslasso.results.curve import Curve
from bayeslasso.results.fit import Fit
from bayeslasso.storage import saving


def load(path: str | os.PathLike[str]) -> Fit | Curve:
    """Return the ``Fit`` or ``Curve`` that was saved at ``path``."""
    saved = saving.load(path)
    return Curve(saved) if isinstance(saved, Searched) else Fit(model_of(saved.spec), saved)
