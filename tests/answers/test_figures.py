import itertools

import numpy as np
import pytest
from matplotlib import pyplot

import bayeslasso as bl
from tests.answers.cases import DATA, fitted
from tests.support import seeded_fit


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def assert_legible(axes):
    """No two level labels overlap, and none leaves the figure. Slanted ones are parallel, so their starts tell."""
    (figure := axes[0].figure).canvas.draw()
    boxes = []
    for ax in axes:
        low, high = ax.get_xlim()
        ticks = [own for own in ax.get_xticklabels() if low <= own.get_position()[0] <= high]
        if slanted := [own for own in ticks if own.get_rotation()]:
            steps = np.diff([own.get_window_extent().x1 for own in slanted])
            assert (steps * np.sin(np.pi / 4) > slanted[0].get_fontsize() * figure.dpi / 72).all()
        texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *(own for own in ticks if own not in slanted)]
        boxes += [own.get_window_extent() for own in texts if own.get_text()]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize(
    ("name", "label"),
    [("vb", "Density"), ("student", "Density"), ("binomial", "Share"), ("poisson", "Rows"), ("linear-counts", "Rows")],
)
def test_checks_suit_the_family(name, label):
    axes = fitted(name).plot_checks()
    assert [ax.get_xlabel() for ax in axes[3:]] == list("xzg" if name.startswith("linear") else "xgz")
    assert axes[2].get_ylabel().startswith(label)
    assert np.all(np.diff(axes[0].lines[0].get_ydata()) >= 0)
    assert_legible(axes)


def test_a_number_times_a_factor_is_a_line_for_each_level():
    ax = (fit := fitted("gibbs")).plot()[-1]
    assert [own.get_text() for own in ax.get_legend().get_texts()] == ["low", "mid", "high"]
    z = ax.lines[-1].get_xdata()
    assert (z[0], z[-1]) == pytest.approx((DATA["z"].min(), DATA["z"].max()))
    gaps = [
        line.get_ydata() - fit.predict({"x": 0 * z + 2, "z": z, "g": [level] * len(z)}, kind="mean")["mean"]
        for line, level in zip(ax.lines[-3:], ["low", "mid", "high"], strict=True)
    ]
    assert np.ptp(gaps) < 1e-9


@pytest.mark.parametrize("formula", ["y ~ g:z", "y ~ g + z:g"])
def test_the_lines_cover_a_number_that_is_no_term_itself(formula):
    z = seeded_fit(bl.AdditiveModel(formula, DATA)).plot()[-1].lines[-1].get_xdata()
    assert (z[0], z[-1]) == pytest.approx((DATA["z"].min(), DATA["z"].max()))


@pytest.mark.parametrize("name", ["gibbs", "linear-ep"])
def test_partial_residuals_are_the_effect_plus_the_residual(name):
    x, y = (fit := fitted(name)).plot(residuals=True)[0].lines[-1].get_data()
    np.testing.assert_allclose(x, DATA["x"])
    np.testing.assert_allclose(y, fit.effect("x", x)["mean"].to_numpy() + fit.residuals("response"), atol=1e-9)


def test_long_labels_and_large_numbers_do_not_overprint():
    rng = np.random.default_rng(0)
    levels = {
        "few": ["Some college or more", "No college at all", "Other"],
        "many": [f"District {k}" for k in range(30)],
    }
    data = DATA.assign(x=DATA["x"] * 123_456, **{key: rng.choice(own, len(DATA)) for key, own in levels.items()})
    data = data.rename(columns={"t": "a name that is far longer than the panel which has to show it"})
    fit = seeded_fit(bl.AdditiveModel("y ~ s(x) + few*g + many + z:few + . - yes - count", data))
    assert_legible(fit.plot(residuals=True))
    assert_legible(fit.plot_checks())
