import re
import subprocess

import pytest
from matplotlib import pyplot

import bayeslasso as bl
from manual.examples import run_code, run_commands
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The examples of the studies are run by their own tests, and the worked examples by the manual's build.
WITH_CODE = [page for page in PAGES if "```python" in page.read_text("utf-8") and page.name != "studies.md"]
WITH_CODE = [page for page in WITH_CODE if page.parent.name != "examples"]


@pytest.mark.filterwarnings("ignore::UserWarning:(arviz|pytensor|pymc).*")
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), flags=re.S):
        exec(compile(block, page.name, "exec"), namespace)
    pyplot.close("all")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_has_every_public_name():
    listed = re.findall(r"auto\w+:: (\w+)", (ROOT / "manual" / "reference.rst").read_text("utf-8"))
    assert {*listed, "__version__"} == set(bl.__all__)


def test_an_example_gets_its_output_and_its_figure_and_a_broken_one_fails(tmp_path):
    blocks = "```python\nx = 2\n```\n\n```python\nfrom matplotlib.pyplot import plot\nplot([x])\nprint(x)\n```\n"
    (page := tmp_path / "page.md").write_text(blocks + "\n```text\nstale\n```\n\n![A dot](a/dot.png)\n")
    assert run_code(page, tmp_path) == page.read_text().replace("stale", "2")
    assert (tmp_path / "a" / "dot.png").read_bytes()[1:4] == b"PNG"
    page.write_text("```python\npass\n```\n\n![A dot](dot.png)\n\n```sh\npython -c 1/0\n```\n")
    with pytest.raises(ValueError, match="draws nothing"):
        run_code(page, tmp_path)
    with pytest.raises(subprocess.CalledProcessError):
        run_commands(page)
