import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from tests.comparison.models import SHORT, additive, frame, linear
from tests.support import Z, az, regression, seeded_fit, short_fit, short_runs


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_each_row_is_scored_by_a_fit_that_did_not_see_its_group(family):
    """The prior is so tight that b's coefficient would be 0, were it not unpenalised."""
    data = frame(family).assign(count=np.resize([1, 2], 60), precision=np.resize([1, 1, 5, 9], 60))
    roles = {"weights": "count"} | ({"precision": "precision"} if family == "gaussian" else {})

    def fitted(rows):
        options = {"prior": bl.Prior(g0=3, h0=3e-4), "family": family, "unpenalized": "b", **roles}
        return seeded_fit(bl.AdditiveModel("y ~ b + c + offset(log(years))", rows, **options), "vb")

    found = fitted(data).kfold(by="g")
    assert found.n_folds == 3
    assert found.elpd == pytest.approx(float(found.elpd_i.sum()))
    for group, new in data.groupby("g"):
        draws = fitted(rest := data[data["g"] != group]).to_arviz().posterior
        eta = draws["beta"].values[0] @ new[["b", "c"]].to_numpy().T + draws["intercept"].values.T
        eta += np.log(new["years"].to_numpy())
        if family == "gaussian":
            relative = new["precision"].to_numpy() / np.average(rest["precision"], weights=rest["count"])
            density = stats.norm(eta, (draws["phi"].values.T * relative) ** -0.5).pdf(new["y"])
        else:
            density = stats.poisson(np.exp(eta)).pmf(new["y"])
        gap = found.elpd_i.values[new.index] / new["count"] - np.log(density.mean(axis=0))
        assert (np.abs(gap) < Z * np.sqrt(2) * stats.sem(density) / density.mean(axis=0)).all()


def test_arviz_ranks_models_by_their_folds():
    fit = seeded_fit(bl.LinearModel(*regression()))
    scores = {"null": seeded_fit(fit.model.subset([])).kfold(), "all": fit.kfold()}
    assert list(az.compare(scores).index) == ["all", "null"]
    assert scores["all"].elpd == fit.kfold().elpd
    assert scores["all"].p > 0
    assert f"{scores['all'].elpd:.2f}" in repr(scores["all"])


def test_a_group_gives_itself_away_unless_it_is_left_out_whole():
    rng, group = np.random.default_rng(0), np.arange(60) // 6
    fit = seeded_fit(
        bl.LinearModel(rng.normal(size=(10, 12))[group], rng.normal(0, 5, 10)[group] + rng.normal(size=60))
    )
    rows, groups = fit.kfold(5), fit.kfold(5, by=group)
    assert rows.elpd - groups.elpd > Z * rows.se


def test_a_transformed_response_is_scored_as_its_column():
    data = frame().assign(v=lambda own: np.exp(own["y"]) - 1)
    logged, plain = (seeded_fit(bl.AdditiveModel(f"{y} ~ b", data, prior=None)).kfold(3) for y in ("log(v + 1)", "y"))
    np.testing.assert_allclose(logged.elpd_i, plain.elpd_i - data["y"].to_numpy(), atol=1e-6)


def test_groups_follow_the_rows_that_were_kept():
    data = frame().set_axis(np.arange(60)[::-1])
    data.loc[[3, 17], "b"] = np.nan
    fit = seeded_fit(bl.AdditiveModel("y ~ b + c", data, prior=None, missing="drop"))
    expected = seeded_fit(bl.AdditiveModel("y ~ b + c", data.dropna(), prior=None)).kfold(by="g").elpd
    for by in ("g", data["g"], data.dropna()["g"].to_numpy()):
        assert fit.kfold(by=by).elpd == pytest.approx(expected, abs=0.5)
    with pytest.raises(bl.InputError, match="dropped 2 of the rows"):
        fit.kfold(by=data["g"].to_numpy())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "folds"),
        ({"folds": 51}, "at most the number of rows"),
        ({"by": "site"}, "does not hold a complete column 'site'"),
        ({"by": [1, 2]}, "by has 2"),
        ({"by": [1] * 50}, "one group"),
        ({"by": [None, *range(49)]}, "by is missing"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(bl.InputError, match=message):
        seeded_fit(linear()).kfold(**options)


def test_what_cannot_be_fitted_again_is_named():
    with pytest.raises(bl.InputError, match="without fold"):
        seeded_fit(additive(formula="y ~ b + g", prior=None, unpenalized="g")).kfold(by="g")
    chunks = bl.LinearModel.from_chunks([frame()[["b", "y"]]], "y")
    with pytest.raises(bl.InputError, match="needs the rows"):
        seeded_fit(chunks).kfold()


def test_folds_that_did_not_converge_are_counted():
    with pytest.warns(bl.ConvergenceWarning, match="2 of 2 folds did not converge"):
        assert short_fit(linear(), draws=3).kfold(2).warning


@short_runs
@pytest.mark.filterwarnings("ignore:The fits of")
def test_a_loaded_fit_gives_the_same_score(tmp_path):
    (fit := short_fit(additive(unpenalized="c"), **SHORT)).save(tmp_path / "fit.nc")
    pd.testing.assert_series_equal(*(own.kfold(2).elpd_i.to_series() for own in (fit, bl.load(tmp_path / "fit.nc"))))
