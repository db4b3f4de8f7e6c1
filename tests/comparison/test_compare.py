import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import bayeslasso as bl
from bayeslasso.backends import gibbs
from tests.support import Z, diabetes, points, regression


def second_gibbs(problem, rng, *, draws=1000, stretch=1.0):
    sample = gibbs.run(problem, rng.spawn(9)[8], draws=draws, scan="paper")
    centre = sample.beta.mean(axis=(0, 1))
    return bl.Draws(beta=centre + stretch * (sample.beta - centre), phi=sample.phi, lam=sample.lam)


bl.register_backend("second", second_gibbs)
bl.register_backend("broken", lambda problem, rng: 1 / 0)
bl.register_backend(
    "misshapen", lambda problem, rng: bl.Draws(beta=np.ones((1, 9, 2)), phi=np.ones((1, 9)), lam=np.ones((1, 9)))
)


@pytest.fixture(scope="module")
def result():
    return bl.compare(diabetes(), ("vb", "broken", "ep", "gibbs", "second"), draws=10_000, random_seed=0)


def test_the_verdict_finds_vb_too_narrow_and_an_exact_sampler_right(result):
    vb, broken, ep, reference, second = result.verdict.splitlines()
    assert re.match(r"VB understates the sd of x[45] by 2\d%, understates the sd of lam by 5\d%", vb)
    assert "ZeroDivisionError" in broken
    assert "understates" not in ep
    assert reference.startswith("Gibbs is the reference.")
    assert second.startswith("second agrees with Gibbs within Monte Carlo error")


def test_the_table_holds_what_the_fits_say(result):
    table, (vb, exact) = result.table, (result.fits[name].summary().iloc[:-2] for name in ("vb", "gibbs"))
    assert list(table.index) == ["vb", "broken", "ep", "gibbs", "second"]
    assert table.loc["vb", "elbo"] == result.fits["vb"].elbo < table.loc["ep", "log_evidence"]
    assert table.loc["vb", "mean_error"] == pytest.approx(((vb["mean"] - exact["mean"]) / exact["sd"]).abs().max())
    assert table.loc["vb", "sd_ratio_min"] == pytest.approx((vb["sd"] / exact["sd"]).min())
    assert table.loc["vb", "distance"] > table.loc["ep", "distance"] > 0
    assert table.loc[["vb", "second"], "within_mc_error"].tolist() == [False, True]
    assert table["ess_per_second"].notna().tolist() == table["r_hat"].notna().tolist() == [False] * 3 + [True] * 2
    assert np.ptp(table["elpd_loo"].dropna()) < table.loc["gibbs", "loo_se"] / 5
    assert result.parameters.loc[("x4", "vb"), "sd"] == vb.loc["x4", "sd"]
    assert set(result.to_arviz()) == {"vb", "ep", "gibbs", "second"}


def test_a_wrong_sampler_is_caught():
    compared = bl.compare(diabetes(), ("gibbs", "second"), options={"second": {"stretch": 1.3}}, random_seed=0)
    assert "second overstates the sd" in compared.verdict


def test_a_failed_reference_gives_way_and_total_failure_raises():
    compared = bl.compare(diabetes(), ("misshapen", "vb", "ep"), reference="misshapen")
    assert compared.reference == "ep"
    assert "must return Draws of 10 coefficients" in compared.table.loc["misshapen", "error"]
    assert "itself an approximation" in compared.verdict
    with pytest.raises(bl.InputError, match="Every backend failed"):
        bl.compare(diabetes(), ["broken"])


@pytest.mark.parametrize(
    "options",
    [
        {"backends": ["vb", "vb"]},
        {"backends": ["gibs"]},
        {"drawz": 5},
        {"reference": "ep"},
        {"options": {"vb": {"draws": 5}}},
    ],
)
def test_mistakes_are_refused_before_anything_runs(options):
    with pytest.raises(bl.InputError):
        bl.compare(diabetes(), **options)


def test_a_spline_is_compared_on_its_curve_too(tmp_path):
    compared = bl.compare(bl.SplineModel(*points(), knots=6), ("ep", "gibbs"), random_seed=0)
    assert compared.parameters.loc[("curve at 0.5", "ep"), "mean"] == pytest.approx(
        compared.fits["ep"].predict(0.5)["mean"][0]
    )
    assert len(compared.plot_marginals(["lam", "curve at 0.5"]).axes) == 2
    assert compared.plot_forest().get_yticklabels()[0].get_text() == "curve at 0"
    pyplot.close("all")
    compared.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 3


def test_the_report_stands_alone_and_names_stay_text(tmp_path):
    X, y = regression(p=3)
    with pytest.warns(bl.BayesLassoWarning, match="Constant"):
        model = bl.LinearModel(pd.DataFrame(X, columns=["<script>x</script>", r"$\bad{$", "a&b"]).assign(flat=1), y)
    compared = bl.compare(model, ("vb", "gibbs"))
    compared.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "&lt;script&gt;x" in page
    assert not re.search(r"<script|https?:|<link", page)
    assert "<table>" in compared._repr_html_()
    assert "sd_ratio_min" in repr(compared)


def test_calibration_passes_gibbs_and_fails_vb():
    model = bl.LinearModel(*regression(12, 20), prior=bl.Prior(a0=3, b0=3, g0=3, h0=1))
    exact = bl.calibrate(model, "gibbs", replicates=150, random_seed=0, chains=1, draws=400)
    assert min(stats.kstest(exact[name], "uniform").pvalue for name in exact) > 1e-6
    covered = (bl.calibrate(model, replicates=150, random_seed=0)["lam"] - 0.5).abs() < 0.45
    assert covered.mean() < 0.9 - Z * (0.09 / 150) ** 0.5
    with pytest.raises(bl.InputError, match="proper"):
        bl.calibrate(bl.LinearModel(*regression()))
