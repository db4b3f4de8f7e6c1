"""The densities that PyMC is given, against SciPy's, and the horseshoe's posterior."""

import numpy as np
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.lazy import import_heavy
from tests.support import regression

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning:(pytensor|numba|pymc).*", "ignore::RuntimeWarning:(pytensor|pymc).*"
)
pm = import_heavy("pymc")


def gaps_in_density(model, names, expected):
    """Return, at random points, the model's log density less ``expected(*values of names)``.

    The names must be as many numbers as the free variables, whose Jacobian is taken by differences and removed.
    """
    outputs = model.replace_rvs_by_values([model[name] for name in names])
    evaluate = model.compile_fn([model.logp(), *outputs], inputs=model.value_vars, mode="FAST_COMPILE")
    shapes = {name: tuple(map(int, shape)) for name, shape in model.eval_rv_shapes().items()}
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()])

    def at(z):
        parts = zip(shapes.items(), np.split(z, ends[:-1]), strict=True)
        return evaluate({name: part.reshape(shape) for (name, shape), part in parts})

    gaps = []
    for z in np.random.default_rng(0).standard_normal((4, ends[-1])):
        jacobian = [(np.hstack(at(z + h)[1:]) - np.hstack(at(z - h)[1:])) / 2e-5 for h in 1e-5 * np.eye(len(z))]
        logp, *values = at(z)
        gaps.append(logp - np.linalg.slogdet(jacobian)[1] - expected(*values))
    return np.array(gaps)


@pytest.mark.parametrize(("n", "p"), [(30, 3), (5, 7)], ids=["tall", "wide"])
def test_the_users_model_has_the_lassos_density_and_can_be_extended(n, p):
    X, y = regression(n, p)
    X = X * np.resize([1, 10, 0.1], p) + 5
    with bl.to_pymc(bl.LinearModel(X, y, prior=bl.Prior(a0=1, b0=2, g0=3, h0=4), unpenalized=[1])) as model:
        pm.Potential("extra", pm.logp(pm.Normal.dist(0, 1), model["beta"][1]))

    def expected(beta, intercept, phi, lam):
        penalized = np.delete(beta * X.std(axis=0, ddof=1), 1)
        return (
            stats.norm(intercept + X @ beta, phi**-0.5).logpdf(y).sum()
            + stats.norm.logpdf(beta[1])
            + stats.laplace(0, (2 * lam * phi) ** -0.5).logpdf(penalized).sum()
            + stats.gamma(1, scale=1 / 2).logpdf(phi)
            + stats.gamma(3, scale=1 / 4).logpdf(lam)
        )

    assert np.ptp(gaps_in_density(model, ("beta", "intercept", "phi", "lam"), expected)) < 1e-5
