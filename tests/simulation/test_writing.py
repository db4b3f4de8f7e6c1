"""CSV, LaTeX, figures, HTML and the command. A user's names stay text in each."""

import html
import json
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import bayeslasso as bl
from bayeslasso.cli import main
from bayeslasso.simulation.latex import escaped
from bayeslasso.simulation.summary import _cell
from tests.simulation.toys import guess, least_squares, linear, run

NAMES = ["_a_b & 5% #1", r"$\frac{x$ ~^", "<script>alert(1)</script>", "=1+1", r"\input{x} λ₁ Δ"]
SCENARIO, MEASURE = "[n = 5] $a^$ <b>", "*my_$^$<i>"


@pytest.fixture(scope="module")
def done():
    methods = dict.fromkeys(NAMES, guess) | {NAMES[0]: least_squares, "fails": lambda case, seed: int("<u>")}
    return run(methods, {SCENARIO: linear}, measures={MEASURE: lambda case, estimate: estimate.beta[0]})


def test_the_csv_is_tidy_and_holds_no_formula(done, tmp_path):
    done.to_csv(tmp_path / "rows.csv")
    rows = pd.read_csv(tmp_path / "rows.csv")
    assert list(rows) == list(done.rows)
    assert list(rows["method"].unique()) == [*NAMES[:3], "'=1+1", NAMES[4], "fails"]
    pd.testing.assert_series_equal(rows["bias"], done.rows["bias"])


@pytest.mark.parametrize(
    ("value", "error", "cell"),
    [(1.23456, 0.0123, "1.235 ± 0.012"), (1234.5, 123, "1234 ± 123"), (1, 0, "1 ± 0"), (0.5, float("nan"), "0.5")],
)
def test_a_mean_is_given_to_the_second_digit_of_its_error(value, error, cell):
    assert _cell(value, error) == cell


def test_the_latex_has_a_line_for_each_mean_and_difference(done):
    lines = [line for line in done.to_latex(NAMES[0], measures="bias").splitlines() if line.endswith(r"\\")]
    assert [len(re.findall(r"(?<!\\)&", line)) for line in lines] == [4] * 12
    assert lines[1].startswith(r"{[}n = 5{]} \$a\textasciicircum{}\$ \textless{}b\textgreater{} & \_a\_b \& 5\% \#1 & ")
    assert escaped(_cell(*done.table().iloc[0][["bias", "bias_se"]])) in lines[1]
    assert escaped("-1 a--b\n\\x{} Δ") == r"$-$1 a-{}-b \textbackslash{}x\{\} $\Delta$"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles(done, tmp_path):
    page = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{done.to_latex(NAMES[1])}\end{{document}}"
    )
    (tmp_path / "t.tex").write_text(page, encoding="utf-8")
    ran = subprocess.run(["pdflatex", "-interaction=nonstopmode", "t"], cwd=tmp_path, capture_output=True, check=False)
    assert ran.returncode == 0, ran.stdout


@pytest.mark.parametrize(("ending", "mark"), [("pdf", b"%PDF"), ("png", b"PNG")])
def test_a_figure_is_written_with_every_name_and_its_failures(done, ending, mark, tmp_path):
    figure = done.plot(path := tmp_path / f"figure.{ending}", measures=[MEASURE])
    assert mark in path.read_bytes()[:4]
    texts = {text.get_text().replace(r"\$", "$") for text in figure.findobj(Text)}
    assert {*NAMES, SCENARIO, MEASURE, "fails (3 failed)"} <= texts
    assert not pyplot.get_fignums()


def test_a_figure_shows_the_differences_with_two_errors(done):
    figure, line = done.plot(baseline=NAMES[0], measures="bias"), done.table(NAMES[0]).iloc[1]
    pyplot.close(figure)
    ends = figure.axes[0].containers[0].lines[2][0].get_segments()[0][:, 0]
    assert ends.tolist() == pytest.approx([line["bias_diff"] + side * line["bias_diff_se"] for side in (-2, 2)])


def test_the_report_stands_alone_and_escapes_names_and_failures(done, tmp_path):
    done.report(tmp_path / "report.html", baseline=NAMES[2], measures=["bias", MEASURE])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'src="([^;]*)', page) == ["data:image/png"] * 2
    for text in (page, done._repr_html_()):
        assert not re.search("<(script|b|i|u)>", text)
        assert all(name in html.unescape(text) for name in (*NAMES, SCENARIO, MEASURE, "'<u>'"))


def test_a_study_in_which_everything_failed_is_still_written(tmp_path):
    done = run(lambda case, seed: 1 / 0, replicates=1)
    done.report(tmp_path / "report.html", baseline="m")
    assert "ZeroDivisionError" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert r"s & m &  & 1 & 0 \\" in done.to_latex()


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda done: done.table("fail"), "Did you mean 'fails'"),
        (lambda done: done.to_latex(measures="width"), "A measure must be one of"),
        (lambda done: done.plot("figure.doc"), "ending must be"),
        (lambda done: done.report("absent/report.html", measures="bias"), "does not exist"),
    ],
)
def test_bad_requests_are_refused(done, write, message):
    with pytest.raises(bl.InputError, match=message):
        write(done)


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("gc.set_threshold", lambda _: None)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    code = (
        "import bayeslasso as bl\nzero = lambda case, seed: bl.Estimate(beta=0 * case.beta)\nbad = lambda c, s: 1 / 0"
    )
    (tmp_path / "own_parts.py").write_text(code)

    def status(arguments):
        monkeypatch.setattr(sys, "argv", ["bayeslasso", "study", *arguments.split(), "--replicates=2", "--cores=1"])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code

    yield status
    sys.modules.pop("own_parts", None)


def test_the_command_picks_scenarios_methods_and_measures(command, tmp_path, capsys):
    files = "--csv r.csv --latex t.tex --plot f.pdf --report r.html"
    assert command(f"2 --scenario S2.2 --method vb --method own_parts.py:zero --measure bias {files} --json") == 0
    table = json.loads(capsys.readouterr().out)["table"]
    assert [(line["scenario"], line["method"]) for line in table] == [("S2.2", "vb"), ("S2.2", "zero")]
    assert table[1]["bias"] == -6.5 / 8
    assert all((tmp_path / name).stat().st_size for name in files.split()[1::2])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("1 --method own_parts.py:bad", 1, "ZeroDivisionError"),
        ("7 --method vb", 2, "not '7'"),
        ("2 --method own_parts.py:zer", 2, "Did you mean 'zero'"),
        ("2 --method absent.py:f", 2, "no file absent.py"),
        ("2 --method vb --baseline ep", 2, "--baseline must be"),
    ],
)
def test_the_commands_status_tells_of_failures_and_bad_input(command, arguments, status, message, capsys):
    assert command(arguments) == status
    assert message in capsys.readouterr().err
