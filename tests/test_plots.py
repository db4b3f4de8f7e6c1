import io

import matplotlib
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

import bayeslasso as bl
from tests.support import points, regression, seeded_fit


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_coefficients_mark_the_selection_and_keep_names_as_text(ax):
    X, y = regression(p=3)
    fit = bl.fit(bl.LinearModel(pd.DataFrame(X, columns=[r"$\bad{$", "b", "c"]), y))
    assert fit.plot(ax, cost_ratio=1000) is ax
    assert list(lines(ax)["selected by BF (2)"].get_xdata()) == list(fit.summary()["mean"][:2])
    assert ax.get_yticklabels()[0].get_text() == r"\$\bad{\$"


def test_a_thousand_coefficients_name_only_a_few(ax):
    bl.fit(bl.LinearModel(*regression(1200, 1000))).plot(ax)
    assert {"x0", "x1"} <= {text.get_text() for text in ax.texts}
    assert len(ax.texts) + len(ax.get_xticks()) < 30


def test_the_elbo_trace(ax):
    model = bl.LinearModel(*regression())
    assert list(bl.fit(model).plot_elbo(ax).lines[0].get_ydata()) == list(bl.fit(model).elbo_trace)
    with pytest.raises(bl.InputError, match="Only the"):
        seeded_fit(model, "ep").plot_elbo(ax)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_curve_shows_its_knots_and_its_path(ax, method):
    curve = bl.select_knots(pd.date_range("2020-01-01", periods=300), points()[1], method=method)
    drawn = lines(curve.plot(ax))
    assert pd.DatetimeIndex(drawn[f"{len(curve.knots)} knots kept"].get_xdata()).equals(curve.knots)
    others = "chance of a knot" if method == "auto" else f"{len(curve.candidates) - len(curve.knots)} knots dropped"
    assert others in ax.get_legend_handles_labels()[1]
    title = ax.set_title("A title")
    assert not title.get_window_extent().overlaps(ax.get_legend().get_window_extent())
    chosen = lines(curve.plot_path(Figure().subplots()))["chosen"].get_ydata()
    assert list(chosen) == [curve.path.iloc[:, 2].max()]


@pytest.mark.parametrize("plot", ["plot", "plot_forest", "plot_marginals", "curve"])
def test_letters_that_the_font_lacks_find_another_or_warn(plot, monkeypatch):
    own = [font for font in font_manager.fontManager.ttflist if matplotlib.get_data_path() in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)

    def draw(name):
        X, y = regression(40, 1)
        x = pd.Series(X[:, 0], name=name)
        if plot == "curve":
            return bl.select_knots(x, y).plot()
        model = bl.LinearModel(x, y)
        return getattr(bl.fit(model) if plot == "plot" else bl.compare(model, ["vb"]), plot)()

    draw("area ⌓").figure.savefig(io.BytesIO())  # only STIX has it; matplotlib would warn of a missing glyph
    with pytest.warns(bl.BayesLassoWarning, match="No installed font has the letters '積', '面'"):
        draw("面積")
