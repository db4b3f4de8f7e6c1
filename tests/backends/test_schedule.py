import numpy as np
import pytest

import bayeslasso as bl
from tests.support import regression

X, y = regression()


@pytest.mark.parametrize("backend", ["gibbs", "pymc"])
@pytest.mark.parametrize("option", ["draws", "tune", "thin", "chains"])
@pytest.mark.parametrize("value", [10**19, 10**400, np.int64(2**62)], ids=["long", "no float", "numpy"])
def test_an_endless_run_is_refused_with_the_limit(backend, option, value):
    with pytest.raises(bl.InputError, match=f"{option} must be at most 10?,000"):
        bl.fit(bl.LinearModel(X, y), backend, **{option: value})


def test_so_are_the_other_counts():
    model = bl.LinearModel(X, y, prior=bl.Prior(a0=3, b0=3, g0=3, h0=3))
    for request in (
        lambda: bl.fit(model, "gibbs", draws=10**4, thin=10**11),
        lambda: bl.calibrate(model, replicates=10**19),
        lambda: bl.fit(model).to_arviz(draws=10**400),
        lambda: bl.fit(model).pareto_k(draws=10**400),
    ):
        with pytest.raises(bl.InputError, match="must be at most 1,000,000"):
            request()


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({}, ": 'vb', 'ep'"),
        ({"prior": "sparse"}, ": 'vb'"),
        ({"prior": "horseshoe"}, "draws"),
        ({"family": "student"}, "draws"),
    ],
)
def test_only_backends_that_fit_the_model_are_advised(options, advice):
    with pytest.raises(bl.InputError, match=rf"GB of memory.*{advice}\.$"):
        bl.fit(bl.LinearModel(X, y, **options), "gibbs", draws=10**11)
