"""A smooth's gentle part, and the shortcuts that spare writing its columns out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.backends.gibbs.plans import selection
from bayeslasso.linalg.composed import Composed
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.model import likelihood
from bayeslasso.model.simulation import draw_from_prior
from tests.additive.test_posterior import PROPER, table
from tests.families.cases import respond
from tests.support import Z, allowing, points, seeded_fit, short_fit


def test_without_knots_a_smooth_is_a_line_and_waves():
    frame = table(300)
    fit = seeded_fit(bl.AdditiveModel("y ~ s(a, knots=0) + c", frame), "gibbs")
    assert [block.label for block in fit.model.problem.prior] == ["linear", "a: slow", "a: quick", "a: rapid"]
    band = fit.predict(kind="mean", return_sd=True)
    assert (np.abs(band["mean"] - np.sin(5 * frame["a"]) - frame["c"]) < Z * band["sd"]).all()
    assert np.ndim(fit.plot()) > 0


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_waves_have_the_smooths_degree(degree):
    term = bl.AdditiveModel(f"y ~ s(a, knots=0, degree={degree})", table(40)).spec.design.terms[0]
    rows = term.rows(np.linspace(*term.edges[7:9], 6)[:, None])
    assert np.abs(np.diff(rows, degree + 1, axis=0)).max() < 1e-12
    assert np.abs(np.diff(rows, degree, axis=0)).max() > 1e-5


def test_a_band_has_the_prior_that_the_manual_states():
    problem = bl.AdditiveModel("y ~ s(a, knots=0) + s(b, knots=0)", table(400), prior=bl.Prior.sparse(**PROPER)).problem
    blocks = {block.label: block for block in problem.prior}
    for name, width, chance, size in (("slow", 8, 0.4, 0.4), ("quick", 16, 0.2, 0.15), ("rapid", 36, 0.05, 0.15)):
        block, rng = blocks[f"b: {name}"], np.random.default_rng(0)
        assert (len(block.columns), np.exp(block.table()[-1])) == (width, pytest.approx(chance))
        squares = np.square(problem.X[:, block.columns]).sum(axis=0) / 400
        logs = [0.5 * np.log(squares @ block.slab.draw(width, rng)[0] / size**2) for _ in range(2000)]
        assert stats.kstest(logs, stats.norm(0, 1.5).cdf).pvalue > stats.norm.sf(Z)
    assert len(draw_from_prior(problem, rng)[0]) == problem.p


@allowing("Extrapolating")
def test_predictions_from_local_rows_are_those_from_the_columns():
    frame = table(80)
    fit = short_fit(bl.AdditiveModel("y ~ s(a) + s(b, degree=1) + c*g", frame), draws=50)
    spec, new = fit.model.spec, frame.assign(a=3 * frame["a"] - 1, b=2 - 3 * frame["b"])
    draws = fit.inference.view.stacked_times(spec.rows(spec.design.read(new)))
    expected = [draws.mean(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)]
    np.testing.assert_allclose(fit.predict(new, kind="mean").T, expected, atol=1e-10)


def test_past_its_ends_a_smooth_is_straight_and_has_that_slope():
    term = bl.AdditiveModel("y ~ s(a)", table(40)).spec.design.terms[0]
    for end, beyond in ((term.edges[0], -0.5), (term.edges[-1], 0.5)):
        at, middle, far = term.rows(end + beyond * np.arange(3.0)[:, None])
        np.testing.assert_allclose(
            [middle - at, far - middle], beyond * term.slopes(np.full((2, 1), end + beyond)), atol=1e-9
        )
        assert (middle != at)[[0, len(term.kinds)]].all()
        assert (middle == at)[-1]


def counts(n=150):
    frame = table(n)
    return frame.assign(y=respond("poisson", frame["y"].to_numpy(), np.random.default_rng(0)), c=frame["c"] + 1e9)


@pytest.mark.parametrize("most", [200, 1])
def test_a_composed_likelihood_gives_the_draws_of_one_that_is_written_out(most, monkeypatch):
    """With ``most`` of 1, the sets are large, and move a coefficient at a time."""
    monkeypatch.setattr(selection, "_MOST_REDUNDANT", most)
    written = bl.AdditiveModel("y ~ s(a, knots=5) + s(b, knots=3) + c + g", counts(), family="poisson")
    monkeypatch.setattr(likelihood, "_MOST_WRITTEN", 0)
    composed = bl.AdditiveModel(written.formula, counts(), family="poisson")
    own, X = composed.problem.likelihood, written.problem.likelihood.X
    assert isinstance(own.X, Composed)
    np.testing.assert_allclose(own.X.toarray(), X, atol=1e-5)  # c is rounded at 1e9
    np.testing.assert_allclose(Implicit.of(own.X).gram(), X.T @ X, atol=1e-3)
    first, second = (short_fit(model, draws=3, tune=0, chains=2).predict(kind="link") for model in (written, composed))
    np.testing.assert_allclose(first, second, atol=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_shortcut_for_a_wide_factor_changes_no_draw(family, monkeypatch):
    frame, used = counts(400).assign(h=np.arange(400) % 51), []
    model = bl.AdditiveModel("y ~ s(a, knots=4) + C(h) + g", frame.assign(y=frame["y"] + frame["h"] % 7), family=family)
    common_part = selection.common_part
    monkeypatch.setattr(selection, "common_part", lambda *given: used.append(common_part(*given)) or used[-1])
    short = short_fit(model, draws=10, tune=0)
    assert np.count_nonzero(used[-1]) == 51
    assert short.terms.loc["h", "linear"] > 0.4
    monkeypatch.setattr(selection, "common_part", lambda gram, columns: np.zeros(len(gram)))
    np.testing.assert_allclose(
        short.predict(kind="link"), short_fit(model, draws=10, tune=0).predict(kind="link"), atol=1e-6
    )


@pytest.mark.parametrize("effect", [0, 1])
def test_a_wide_factor_is_found_or_dropped(effect):
    frame, level = table(900), np.arange(900) % 150
    frame = frame.assign(h=level, y=frame["y"] + effect * np.random.default_rng(1).normal(0, 0.5, 150)[level])
    fit = seeded_fit(bl.AdditiveModel("y ~ s(a) + c + C(h)", frame), "gibbs")
    assert round(fit.terms.loc["h", "linear"]) == effect


def test_a_saved_fit_is_small_and_whole(tmp_path):
    fit = short_fit(bl.AdditiveModel("y ~ s(a) + s(b) + s(c) + g", table(3000)), draws=800)
    fit.save(tmp_path / "fit.nc")
    assert (tmp_path / "fit.nc").stat().st_size < 5e6
    loaded = bl.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(*(short_fit(own.model, draws=20).summary() for own in (fit, loaded)))


def test_a_saved_problem_with_an_unpenalised_line_is_rebuilt(tmp_path):
    frame = table(60)
    model = bl.AdditiveModel.from_chunks("y ~ s(a) + s(b)", [frame.assign(y=frame["y"] + 100 * frame["b"])])
    assert len(model.spec.unpenalized) == 1
    seeded_fit(model).save(tmp_path / "fit.nc")
    rows = bl.load(tmp_path / "fit.nc").model.problem.rows
    np.testing.assert_allclose(rows.T @ rows, model.problem.rows.T @ model.problem.rows, atol=1e-7)


@pytest.mark.parametrize("backend", ["gibbs", "vb"])
def test_the_plain_spline_follows_a_curve_that_is_made_of_waves(backend):
    x = points("two_bumps")[0]
    truth = np.sin(40 * x)
    curve = bl.select_knots(x, truth + 0.3 * np.random.default_rng(0).standard_normal(len(x)), backend=backend)
    assert curve.posterior.backend == backend
    assert np.mean((curve.fit.predict(x)["mean"] - truth) ** 2) < 0.3**2 / 3
