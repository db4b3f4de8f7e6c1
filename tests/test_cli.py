import gc
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from bayeslasso.cli import main
from tests.support import FIXTURES, points, python, regression

X, y = regression(60, 3)
DATA = pd.DataFrame(X, columns=["[bold]a[/]", "=b", "phi"]).assign(kind=np.resize(["Red", "blue"], 60), Price=y)
EXPECTED = DATA.drop(columns="Price"), DATA["Price"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gc, "freeze", lambda: None)
    monkeypatch.setattr(gc, "set_threshold", lambda _: None)
    DATA.to_csv("data.csv", index=False)

    def command(line, status=0):
        monkeypatch.setattr("sys.argv", ["bayeslasso", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        shown = capsys.readouterr()
        assert stop.value.code == status, shown.err
        return shown

    return command


def test_json_is_the_librarys_result(run):
    found, fit = json.loads(run("fit data.csv --target price --json --prob 0.9").out), bl.fit(bl.LinearModel(*EXPECTED))
    table = pd.DataFrame(found["coefficients"]).T
    assert list(table.columns) == ["mean", "sd", "lower", "upper", "selected"]
    assert table["selected"].to_dict() == fit.select().to_dict()
    np.testing.assert_allclose(table.iloc[:, :4].astype(float), fit.summary(0.9)[:4])
    assert list(found["parameters"]) == ["intercept", "phi", "lam"]


def test_tables_keep_names_as_text_and_stderr_quiet(run, tmp_path):
    run("fit data.csv --target Price --backend gibbs --draws 10")  # any compiling is announced here
    shown = run("fit data.csv --target Price --backend gibbs --draws 5000 --seed 1 --csv out.csv --plot out.svg")
    assert all(name in shown.out for name in ("[bold]a[/]", "phi (column)", "kind[blue]", "r_hat"))
    assert shown.err == ""
    assert "\n'=b," in (tmp_path / "out.csv").read_text()
    assert "<svg" in (tmp_path / "out.svg").read_text()


def test_predict_scores_a_file_saved_another_way(run):
    run("fit data.csv --target Price --save fit.nc")
    new = DATA.iloc[:5, ::-1].rename(columns=str.upper).replace({"Red": "RED"}).assign(note="unused")
    new.to_csv("new.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    found = pd.read_csv(io.StringIO(run("predict fit.nc new.csv --csv -").out), index_col="line")
    np.testing.assert_allclose(found, bl.fit(bl.LinearModel(*EXPECTED)).predict(DATA[:5]))
    assert list(found.index) == [2, 3, 4, 5, 6]


def test_spline_on_dates(run, tmp_path):
    frame = pd.DataFrame({"day": pd.date_range("2020-03-01", periods=300), "mean": points()[1]})
    frame.to_csv("curve.csv", index=False, date_format="%d/%m/%Y")
    curve = bl.select_knots(frame["day"], frame["mean"])
    shown = run("spline curve.csv --x Day --y mean --csv fitted.csv --plot curve.png --save curve.nc")
    assert all(day in shown.out for day in curve.knots.strftime("%Y-%m-%d"))
    fitted = pd.read_csv("fitted.csv")
    np.testing.assert_allclose(fitted[["mean", "slope"]].T, [curve.predict()["mean"], curve.derivative()["mean"]])
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    predicted = json.loads(run("predict curve.nc curve.csv --json").out)["predictions"]
    np.testing.assert_allclose([row["upper"] for row in predicted], fitted["predictive_upper"])
    assert json.loads(run("spline curve.csv --x day --y mean --method paper --json").out)["path"][0]["K"] == 10


def test_compare(run, tmp_path):
    shown = run("compare data.csv --target Price --backends vb,gibbs --report report.html --seed 1")
    assert "Gibbs is the reference" in shown.out
    assert "phi (column)" in (tmp_path / "report.html").read_text()
    found = json.loads(run("compare data.csv --target Price --spline phi --knots 3 --backends ep,gibbs --json").out)
    assert found["backends"]["ep"]["r_hat"] is None
    assert len(found["coefficients"]) == 6


def test_missing_rows_go_only_on_request_and_are_counted(run):
    DATA.assign(phi=DATA["phi"].where(DATA.index > 2)).to_csv("data.csv", index=False)
    assert "--drop-missing" in run("fit data.csv --target Price", 2).err
    shown = run("fit data.csv --target Price --drop-missing")
    assert "57 rows" in shown.out
    assert "warning:" in shown.err
    assert "60 rows" in run("fit data.csv --target Price --drop phi").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit data.csv --target Prise", "Did you mean 'Price'"),
        ("fit absent.csv --target y", "absent.csv"),
        ("fit data.csv --target kind", "must hold numbers"),
        ("fit data.csv --target Price --backend mcmc", "'gibbs'"),
        ("fit data.csv --target Price --draws 5", "no option 'draws'"),
        ("fit data.csv --target Price --prob 95", "--prob"),
        ("fit data.csv --target Price --csv data.csv", "overwrite"),
        ("fit data.csv --target Price --save absent/fit.nc", "does not exist"),
        ("fit data.csv --target Price --plot figure.doc", "'.png'"),
        ("fit data.csv --target Price --weights price", "different columns"),
        ("spline data.csv --x kind --y Price", "must hold numbers"),
        ("compare data.csv --target Price --knots 5", "--spline"),
        ("predict data.csv data.csv", "not a saved"),
    ],
)
def test_bad_input_is_one_message_and_status_2(run, line, message):
    shown = run(line, 2)
    assert message in shown.err
    assert shown.err.count("\n") == 1
    assert shown.out == ""


@pytest.mark.parametrize("command", ["", "fit", "spline", "compare", "predict", "demo"])
def test_help_has_examples(run, command):
    assert "Examples" in run(f"{command} --help").out


def test_version_and_help_import_nothing_numerical():
    assert python("-m", "bayeslasso", "--version").stdout == f"bayeslasso {bl.__version__}\n"
    assert " numpy\n" not in python("-X", "importtime", "-m", "bayeslasso", "fit", "--help").stderr


def test_precision_at_fitting_and_at_prediction(run):
    frame = DATA.assign(p=1 / (1 + np.arange(60) % 5))
    frame.to_csv("data.csv", index=False)
    assert "--precision" in run("fit data.csv --target Price --weights p").err
    run("fit data.csv --target Price --precision P --save fit.nc")
    found = pd.read_csv(io.StringIO(run("predict fit.nc data.csv --precision P --csv -").out), index_col="line")
    np.testing.assert_allclose(found, bl.fit(bl.LinearModel(*EXPECTED, precision=frame["p"])).predict())
    fitted = pd.read_csv(io.StringIO(run("spline data.csv --x phi --y Price --precision p --csv -").out))
    expected = bl.select_knots(frame["phi"], frame["Price"], precision=frame["p"]).predict()
    np.testing.assert_allclose(fitted["predictive_upper"], expected["upper"])
    assert (
        len(json.loads(run("compare data.csv --target Price --precision p --backends vb --json").out)["coefficients"])
        == 4
    )


def test_intervals_from_vb_come_with_one_line_of_caution(run):
    lines = ["fit data.csv --target Price --save vb.nc", "predict vb.nc data.csv"]
    for line in (*lines, "spline data.csv --x phi --y Price --method paper"):
        assert run(line).out.count("too narrow") == 1
        assert "gibbs" in json.loads(run(f"{line} --json").out)["caution"]
        shown = run(f"{line} --csv -")
        assert ("too narrow" in shown.out, "too narrow" in shown.err) == (False, True)
    for line in ("fit data.csv --target Price --backend ep", "spline data.csv --x phi --y Price"):
        assert "narrow" not in run(line).out


def test_a_straight_line_on_dates(run):
    shutil.copy(FIXTURES / "dates_straight_line.csv", "line.csv")
    assert " 0 knots" in run("spline line.csv --x date --y value --csv fitted.csv --plot line.png").out
    fitted = pd.read_csv("fitted.csv", parse_dates=["date"])
    days = (fitted["date"] - fitted["date"].min()).dt.days
    line = np.polyval(np.polyfit(days, fitted["value"], 1), days)
    assert ((fitted["lower"] < line) & (line < fitted["upper"])).all()


@pytest.mark.parametrize("file", ["coded.csv", "coded.parquet"])
def test_numbers_asked_for_as_labels_become_dummies(run, file):
    frame = DATA.assign(Zone=np.resize([10, 2, 33], 60))
    frame.to_csv("coded.csv", index=False)
    frame.to_parquet("coded.parquet")
    found = json.loads(run(f"fit {file} --target Price --categorical zone --save fit.nc --json").out)
    assert list(found["coefficients"])[-2:] == ["Zone[10]", "Zone[33]"]
    expected = bl.fit(bl.LinearModel(frame.drop(columns="Price").astype({"Zone": "category"}), y)).predict()
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(run(f"predict fit.nc {file} --csv -").out), index_col=0), expected
    )


def test_a_family_takes_labels_trials_and_an_offset_and_a_wrong_one_is_doubted(run):
    counts = np.random.default_rng(0).poisson(np.exp(X[:, 0] / 2 + np.arange(60) / 40))
    table = pd.DataFrame({"a": X[:, 0], "span": np.arange(60) / 40, "n": counts, "most": counts.max()})
    table.assign(ill=np.where(counts > 2, "yes", "no")).to_csv("counts.csv", index=False)
    start = "fit counts.csv --seed 1 --json --drop ill --target n"
    found = json.loads(run(f"{start} --drop most --family poisson --offset span --save fit.nc").out)
    expected = bl.fit(bl.LinearModel(table[["a"]], counts, family="poisson", offset=table["span"]), random_seed=1)
    assert found["coefficients"]["a"]["mean"] == pytest.approx(expected.summary()["mean"]["a"], rel=0.02)
    table[["a"]].to_csv("new.csv", index=False)
    assert "--offset" in run("predict fit.nc new.csv").err
    np.testing.assert_allclose(predicted(run, "fit.nc counts.csv")["mean"], expected.predict()["mean"], rtol=0.03)
    assert "phi" not in json.loads(run(f"{start} --family binomial --trials most").out)["parameters"]
    assert "'ill = yes'" in run("additive counts.csv ill~a --family binomial").out
    assert "Check: y looks like counts" in run("fit counts.csv --target n --drop ill --drop most").out
    refusal = run("spline counts.csv --x span --y a --family poisson", 2).err
    assert f"not be negative, but line {np.argmax(X[:, 0] < 0) + 2} has" in refusal


def predicted(run, line):
    return pd.read_csv(io.StringIO(run(f"predict {line} --csv -").out), index_col="line")


QUICK = "--prior auto --backend vb --save fit.nc --json"


def test_a_label_is_its_text(run):
    g = np.resize(["3.1", "3.10", "01", "1", "12"], 60)
    pd.DataFrame({"g": g, "y": 5 * (g == "3.10") + X[:, 0] / 10}).to_csv("d.csv", index=False)
    found = json.loads(run(f"additive d.csv y~C(G) {QUICK}").out)
    assert list(found["coefficients"])[:5] == ["G[01]", "G[1]", "G[3.1]", "G[3.10]", "G[12]"]
    np.testing.assert_allclose(predicted(run, "fit.nc d.csv")["mean"], 5 * (g == "3.10"), atol=0.2)
    Path("new.csv").write_text("g\n3.100\n")
    assert "'3.100' in line 2" in run("predict fit.nc new.csv", 2).err
    assert "'01', '1' have the same value" in run("additive d.csv y~g+C(g)", 2).err


def test_levels_that_came_from_numbers_match_as_numbers(run):
    frame = pd.DataFrame({"g": np.resize([1, 2.5, 3.1], 60), "y": y})
    (fit := bl.fit(bl.AdditiveModel("y ~ C(g)", frame, prior=None), "vb")).save("old.nc")
    for content in ("g\n01\n2.50\n3.1\n", "g;n\n1,0;1\n2,5;1\n3,10;1\n"):
        Path("new.csv").write_text(content)
        np.testing.assert_allclose(predicted(run, "old.nc new.csv"), fit.predict(frame[:3]))
        assert "the same number" in run("predict old.nc new.csv").err
    frame.to_csv("d.csv", index=False)
    run(f"additive d.csv y~C(g) {QUICK}")
    np.testing.assert_allclose(bl.load("fit.nc").predict(frame), fit.predict(frame))


def test_columns_that_a_formula_leaves_out_are_not_read(run):
    DATA.assign(v=["?!", *[None] * 58, 1]).rename(columns={"[bold]a[/]": "a"}).to_csv("d.csv", index=False)

    def terms(words):
        return set(json.loads(run(f"additive d.csv {words} {QUICK}").out)["coefficients"]) - {"intercept", "phi"}

    assert terms("Price~.-V-kind-phi") == terms("Price~.+v --drop v --drop kind --drop phi") == {"a", "=b"}
    assert terms("Price~a*C(kind)+log(v) --drop kind --drop v") == {"a"}
    assert "no column 'w'" in run("additive d.csv Price~a --drop w", 2).err
    assert "is needed" in run("additive d.csv Price~a --drop Price", 2).err


def test_new_rows_without_the_models_trials_get_one_and_a_warning(run):
    pd.DataFrame({"x": X[:, 0], "n": 9, "m": 90, "y": np.arange(60) % 10}).to_csv("d.csv", index=False)
    run("fit d.csv --target y --drop m --family binomial --trials n --backend vb --save fit.nc")
    Path("new.csv").write_text("x\n" + "\n".join(map(str, X[:, 0])))
    assert "--trials" in run("predict fit.nc new.csv").err
    one = predicted(run, "fit.nc new.csv")["mean"]
    np.testing.assert_allclose(predicted(run, "fit.nc d.csv")["mean"], 9 * one)
    np.testing.assert_allclose(predicted(run, "fit.nc d.csv --trials m")["mean"], 90 * one)


@pytest.mark.parametrize("seed", range(12))
def test_what_was_fitted_from_a_file_is_predicted_from_it(run, seed):
    rng = np.random.default_rng(seed)
    labels = [
        ["3.1", "3.10", "01"],
        ["1.0", "2.0", "10.0"],
        ["TRUE", "FALSE"],
        ["2024-01-31", "2024-02-01"],
        list("aAb"),
    ]
    frame = pd.DataFrame({"x": rng.normal(size=60), "g": rng.choice(labels[rng.integers(5)], 60)})
    frame = frame.assign(k=rng.integers(3, size=60), N=rng.integers(5, 9, 60), y=rng.integers(5, size=60))
    [
        lambda: frame.to_csv("file", index=False),
        lambda: frame.to_csv("file", index=False, sep=";", decimal=","),
        lambda: frame.to_parquet("file"),
        lambda: frame.to_stata("file", write_index=False, value_labels={"k": {0: "none", 1: "one", 2: "two"}}),
    ][rng.integers(4)]()
    command = [
        "fit file --target y --categorical g --backend vb",
        "additive file y~x+C(g)+C(k) --prior auto --backend vb",
        "additive file y~.+C(g)+x:C(k) --prior auto --backend vb",
        "spline file --x x --y y --method paper",
    ][seed % 4]
    role = ["--precision n", "--offset n", "--family binomial --trials n"][seed % 3]
    run(f"{command} {role} --save fit.nc")
    np.testing.assert_allclose(predicted(run, "fit.nc file"), bl.load("fit.nc").predict())


@pytest.mark.parametrize(("file", "rows"), [("d.csv", 300), ("d.csv", 30_000), ("d.parquet", 300)])
def test_the_checks_name_a_grouping_that_the_formula_does_not_use(run, file, rows):
    rng = np.random.default_rng(0)
    group, x = rng.integers(30, size=rows), rng.normal(size=rows)
    frame = pd.DataFrame({"x": x, "y": x + rng.normal(size=30)[group] + rng.normal(size=rows)})
    frame = frame.assign(site=[f"s{k}" for k in group], empty=None, odd=np.resize(["1", "2", "3%", "inf", ""], rows))
    frame = frame.assign(id=[f"row {k}" for k in range(rows)], lists=[[1, 2]] * rows, far=np.inf)
    frame.loc[5, "x"] = np.nan
    frame.to_csv(file, index=False) if file == "d.csv" else frame.to_parquet(file)
    command = f"additive {file} y~x --drop-missing {QUICK}"
    shown = run(command)
    assert shown.err.count("warning:") == 1
    assert "share a value of 'site'" in json.loads(shown.out)["checks"][0]
    assert ("id" in bl.load("fit.nc").model.spec.data.observations.spare_names) == (rows < 20_000)
    assert not json.loads(run(f"{command} --drop Site").out)["checks"]


def test_the_table_and_the_figures_of_a_formula(run, tmp_path):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"a": rng.uniform(1, 2, 90), "t": rng.uniform(1, 9, 90), "g": np.resize(list("pqr"), 90)})
    data.assign(n=rng.poisson(data["t"] * data["a"]), b=rng.random(90)).to_csv("counts.csv", index=False)
    formula, options = "n~g+I(a^2)+I(a/b)+offset(log(t))", "--family poisson --unpenalized g --drop b --exponentiate"
    files = "--plot p.png --residuals --plot-checks c.svg --coefficients t.csv --save fit.nc"
    found = json.loads(run(f"additive counts.csv {formula} {options} {files} --json").out)
    expected = bl.load("fit.nc").coefficients(exponentiate=True)
    assert list(found["table"]) == ["intercept", "g[q]", "g[r]", "I(a^2)"]
    assert found["terms"]["g"]["absent"] == 0
    np.testing.assert_allclose(pd.DataFrame(found["table"]).T, expected)
    np.testing.assert_allclose(pd.read_csv("t.csv", index_col=0), expected)
    assert "Posterior predictive" in (tmp_path / "c.svg").read_text()
    predicted = pd.read_csv(io.StringIO(run("predict fit.nc counts.csv --csv -").out))
    np.testing.assert_allclose(predicted["mean"], bl.load("fit.nc").predict()["mean"])
    assert "g[p]" not in run("additive counts.csv n~g+a --backend vb").out
    assert "from its factor's first" in run("fit counts.csv --target n --prior sparse --backend vb").out
    assert "--plot" in run("additive counts.csv n~g --residuals", 2).err
