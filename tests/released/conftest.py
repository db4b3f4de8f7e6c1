import gc
import json
import re
import runpy

import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    pyplot.close("all")


@pytest.fixture
def command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("freeze", "set_threshold"):
        monkeypatch.setattr(gc, name, lambda *_: None)

    def run(line):
        monkeypatch.setattr("sys.argv", ["bayeslasso", *line.split()])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("bayeslasso", run_name="__main__")
        shown = capsys.readouterr()
        assert stop.value.code == 0, shown.err
        for written in re.findall(r"--(?:csv|plot|save|report) (\w\S*)", line):
            assert (tmp_path / written).stat().st_size
        return json.loads(shown.out) if "--json" in line else shown.out

    return run
