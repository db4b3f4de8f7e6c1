import ast
import re

import pytest

import bayeslasso as bl
from tests.support import ROOT, python


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_the_studies_use_only_the_public_interface_and_the_runners_parts():
    for path in (ROOT / "studies").rglob("*.py"):
        source = path.read_text("utf-8")
        inner = [name for name in imports(ast.walk(ast.parse(source))) if name.startswith("bayeslasso.")]
        assert all(name.startswith("bayeslasso.simulation") for name in inner), path
        assert set(re.findall(r"\bbl\.([A-Za-z]\w*)", source)) <= set(bl.__all__), path


@pytest.mark.parametrize(
    ("program", "absent"),
    [
        ("pass", "numpy"),
        ("bl.LinearModel([1, 2, 4, 5], [1, 3, 2, 5])", "numba"),
        ("print(bl.fit(bl.LinearModel([1, 2, 4, 5], [1, 3, 2, 5]), 'gibbs').select())", "xarray"),
    ],
)
def test_heavy_libraries_load_only_when_used(program, absent):
    done = python("-c", f"import sys, bayeslasso as bl; {program}; print(*sys.modules)")
    loaded = set(done.stdout.split())
    assert "bayeslasso" in loaded, done.stderr
    assert not loaded & {"pymc", "arviz", "matplotlib", "sklearn", absent}


def test_every_exported_name_exists_and_is_documented():
    page = (ROOT / "docs" / "interface.md").read_text("utf-8")
    for name in bl.__all__:
        assert getattr(bl, name) is not None
        assert re.search(rf"`{name}\b", page), name
