import re

import pytest
from matplotlib import pyplot

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The examples of the studies are run by their own tests.
WITH_CODE = [page for page in PAGES if "```python" in page.read_text("utf-8") and page.name != "studies.md"]


@pytest.mark.filterwarnings("ignore::bayeslasso.ConvergenceWarning", "ignore::UserWarning:(arviz|pytensor|pymc).*")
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
