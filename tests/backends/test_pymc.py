from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import bayeslasso as bl
from bayeslasso.backends.pymc.model import Form, Template, numbers_of
from bayeslasso.lazy import import_heavy
from tests.posterior.test_export import assert_arviz_works
from tests.support import (
    ROOT,
    allowing,
    assert_matches_diabetes,
    assert_moments,
    curve_draws,
    diabetes,
    moments,
    points,
    python,
    regression,
    seeded_fit,
    short_fit,
    short_runs,
    stacked,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning:(pytensor|numba|pymc).*",
    "ignore::RuntimeWarning:(pytensor|pymc).*",
    "ignore::numba.NumbaPerformanceWarning",  # PyTensor silences it on import, and pytest undoes that
)
SHORT = {"chains": 2, "cores": 1, "tune": 500}
BRIEF = {"chains": 2, "tune": 40, "draws": 20}
SAMPLERS = pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
pm = import_heavy("pymc")


def brief_draws(model, **options):
    return stacked(short_fit(model, "pymc", **{**BRIEF, **options}), "beta", "phi")


@SAMPLERS
@pytest.mark.parametrize("intercept", [False, True])
def test_matches_the_r_packages_without_divergences(intercept, sampler):
    fit = seeded_fit(diabetes(intercept), "pymc", draws=1500, sampler=sampler, **SHORT)
    assert_matches_diabetes(fit)
    assert fit.diagnostics["divergences"] == 0
    if intercept:
        assert_arviz_works(fit)


@pytest.mark.parametrize("prior", [None, bl.Prior.paper()], ids=["default", "paper"])
def test_agrees_with_gibbs_on_a_splines_curve_and_bands(prior):
    model, grid = bl.SplineModel(*points(), knots=10, prior=prior), np.linspace(0, 1, 9)
    gibbs, nuts = seeded_fit(model, "gibbs", draws=10_000), seeded_fit(model, "pymc", draws=1000, **SHORT)
    band = gibbs.predict(grid, kind="mean", prob=0.8)

    def curve_and_inside(fit):
        curve = curve_draws(fit, grid)
        return np.dstack([curve, curve < band["lower"].to_numpy(), curve < band["upper"].to_numpy()])

    assert_moments(curve_and_inside(nuts), *moments(curve_and_inside(gibbs)))


def test_mixes_where_the_prior_decides_most_coefficients():
    """With more columns than rows, β's spread follows λ and φ, which would be a funnel in fixed coordinates."""
    model = bl.LinearModel(*regression(8, 16, noise=3), prior=bl.Prior.paper())
    gibbs, nuts = seeded_fit(model, "gibbs", draws=10_000), seeded_fit(model, "pymc", draws=4000, sampler="nutpie")

    def tamed(fit):
        return np.dstack([np.arcsinh(stacked(fit, "beta")), np.log(stacked(fit, "phi", "lam"))])

    assert nuts.converged, nuts.diagnostics
    assert_moments(tamed(nuts), *moments(tamed(gibbs)))


@SAMPLERS
@pytest.mark.parametrize(
    "prior", [None, pytest.param(bl.Prior.paper(), marks=pytest.mark.slow)], ids=["default", "paper"]
)
def test_a_refit_may_keep_nothing_that_is_penalised(prior, sampler):
    for model in (bl.LinearModel(*regression(), prior=prior), bl.SplineModel(*points(), knots=4, prior=prior)):
        empty = model.subset(np.zeros(len(model.names), dtype=bool))
        gibbs, nuts = seeded_fit(empty, "gibbs", draws=5000), seeded_fit(empty, "pymc", sampler=sampler, **SHORT)
        assert_moments(stacked(nuts, "intercept", "phi"), *moments(stacked(gibbs, "intercept", "phi")))
        assert nuts.diagnostics["divergences"] == 0  # λ has only its prior here, whose log is very skewed


@allowing("The posterior is improper")
def test_the_improper_prior_samples_near_its_mode():
    model = bl.LinearModel(*regression(), prior=bl.Prior.jeffreys())
    gibbs, nuts = seeded_fit(model, "gibbs", draws=5000), seeded_fit(model, "pymc", sampler="nutpie", **SHORT)
    assert_moments(stacked(nuts, "beta", "lam"), *moments(stacked(gibbs, "beta", "lam")))


# pytest.warns re-issues the other warnings without their module, so Python's notice of a fork needs naming here.
@SAMPLERS
@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:.*use of fork:DeprecationWarning")
def test_divergences_are_flagged_and_cores_do_not_change_the_draws(sampler):
    options = {"chains": 2, "tune": 30, "draws": 200, "target_accept": 0.01, "random_seed": 0, "sampler": sampler}
    fits = []
    for cores in (1, 2):
        with pytest.warns(bl.ConvergenceWarning) as caught:
            fits.append(bl.fit(diabetes(), "pymc", cores=cores, **options))
        assert any("divergences" in str(warning.message) for warning in caught)
    assert not fits[0].converged
    assert fits[0].to_arviz().sample_stats["diverging"].sum() == fits[0].diagnostics["divergences"] > 0
    np.testing.assert_array_equal(stacked(fits[0], "beta"), stacked(fits[1], "beta"))
    assert not np.array_equal(*stacked(fits[0], "beta"))


@SAMPLERS
def test_other_data_and_fewer_columns_compile_nothing(sampler, monkeypatch):
    first = brief_draws(diabetes(), sampler=sampler)
    made = []
    maker = type(import_heavy("pytensor").function([], [], mode="FAST_COMPILE").maker)
    monkeypatch.setattr(maker, "create", lambda *arguments, **options: made.append(arguments))
    for rows, columns in ((30, 1), (200, 7), (5, 16)):
        model = bl.LinearModel(*regression(rows, columns), prior=bl.Prior(g0=2, h0=3))
        assert brief_draws(model, sampler=sampler).shape == (2, 20, columns + 1)
    np.testing.assert_array_equal(brief_draws(diabetes(), sampler=sampler), first)
    assert not made


@SAMPLERS
@short_runs
def test_fits_in_threads_do_not_share_their_data(sampler):
    models = [bl.LinearModel(*regression(40, 2 + seed, seed)) for seed in range(4)]
    alone = [brief_draws(model, sampler=sampler) for model in models]
    with ThreadPoolExecutor(4) as pool:
        fits = list(pool.map(lambda model: bl.fit(model, "pymc", sampler=sampler, random_seed=1, **BRIEF), models))
    for fit, expected in zip(fits, alone, strict=True):
        np.testing.assert_array_equal(stacked(fit, "beta", "phi"), expected)


def test_thinning_keeps_every_nth_draw():
    every, third = (short_fit(diabetes(), "pymc", tune=40, draws=60 // thin, thin=thin, chains=1) for thin in (1, 3))
    np.testing.assert_array_equal(stacked(third, "beta"), stacked(every, "beta")[:, 2::3])


UNGUARDED = f"""
import multiprocessing, sys
import numpy as np
import bayeslasso as bl

def phi(path):
    model = bl.LinearModel(np.arange(8.0) % 5, np.arange(8.0) % 3)
    np.save(path, bl.fit(model, "pymc", cores=2, random_seed=1, **{BRIEF}).to_arviz().posterior["phi"])

multiprocessing.set_start_method("spawn")
phi(sys.argv[1])
multiprocessing.set_start_method("fork", force=True)
with multiprocessing.Pool(1) as pool:
    pool.apply(phi, [sys.argv[2]])
"""


def test_runs_without_a_main_guard_under_spawn_and_in_a_pools_worker(tmp_path):
    """The script's first fit compiles, and ours need not. The draws are the same."""
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    done = python(script, tmp_path / "spawn.npy", tmp_path / "pool.npy", PYTHONPATH=str(ROOT))
    assert done.returncode == 0, done.stderr
    brief_draws(diabetes())
    here = brief_draws(bl.LinearModel(np.arange(8.0) % 5, np.arange(8.0) % 3))[..., -1]
    for name in ("spawn.npy", "pool.npy"):
        np.testing.assert_array_equal(np.load(tmp_path / name), here)


@SAMPLERS
def test_the_model_in_context_is_left_alone(sampler):
    outside = brief_draws(diabetes(), sampler=sampler)
    with pm.Model(name="mine") as mine:
        pm.Normal("a")
        inside, ours = brief_draws(diabetes(), sampler=sampler), bl.to_pymc(diabetes())
        template = Template(Form.of(diabetes().problem), 16, numbers_of(diabetes().problem))  # as on a first fit
        assert pm.Model.get_context() is mine
    assert list(mine.named_vars) == ["mine::a"]
    assert not mine.coords
    assert {"beta", "phi", "lam", "y"} <= set(ours.named_vars)
    assert ours.parent is None
    assert template.model.parent is None
    np.testing.assert_array_equal(inside, outside)


@allowing("NUTS had", "NUTS reached")
def test_only_nutpie_needs_tuning():
    with pytest.raises(bl.InputError, match="without tuning"):
        bl.fit(diabetes(), "pymc", sampler="nutpie", tune=0)
    for sampler, tune in (("pymc", 0), ("nutpie", 1)):
        assert np.isfinite(brief_draws(diabetes(), sampler=sampler, tune=tune)).all()


@SAMPLERS
def test_the_greatest_tree_depth_is_reported(sampler, monkeypatch):
    options = {"sampler": sampler, "chains": 1, "tune": 100, "draws": 20}
    assert short_fit(diabetes(), "pymc", **options).diagnostics["reached_max_treedepth"] == 0
    nutpie = import_heavy("nutpie")
    monkeypatch.setattr(pm, "NUTS", partial(pm.NUTS, max_treedepth=1))
    monkeypatch.setattr(nutpie, "sample", partial(nutpie.sample, maxdepth=1))
    with pytest.warns(bl.ConvergenceWarning, match="greatest tree depth|R-hat"):
        fit = seeded_fit(diabetes(), "pymc", **options)
    assert fit.to_arviz().sample_stats["reached_max_treedepth"].sum() == fit.diagnostics["reached_max_treedepth"] > 0
    assert any("greatest tree depth" in sentence for sentence in fit.diagnostics["warnings"])


def test_pytensors_single_precision_changes_nothing(monkeypatch):
    usual, pytensor = brief_draws(diabetes(), cores=1), import_heavy("pytensor")
    monkeypatch.setattr("bayeslasso.backends.pymc.cache._compiled", {})
    with pytensor.config.change_flags(floatX="float32"):
        np.testing.assert_array_equal(brief_draws(diabetes(), cores=1), usual)
        assert pytensor.config.floatX == "float32"
