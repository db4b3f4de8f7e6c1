"""Runs what a page prints, and writes the results into it."""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from matplotlib import pyplot

from bayeslasso import BayesLassoWarning

# A Python block, then perhaps a text block for what it prints, then perhaps the image that it draws.
_EXAMPLE = re.compile(
    r"```python\n(?P<code>(?:(?!```).)*)```\n"
    r"(?:\n```text\n(?P<output>.*?)```\n)?(?:\n!\[[^\n]*\]\((?P<image>\S+)\)\n)?",
    re.S,
)
_COMMAND = re.compile(r"^(?:bayeslasso|python -c) .*", re.M)


def run_code(page: Path, images: Path) -> str:
    """Run the page's Python blocks in turn. Returns its text with their output, and saves their figures in a folder."""
    namespace: dict[str, object] = {}

    def run(found: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("always", category=BayesLassoWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}")
            exec(compile(found["code"], page.name, "exec"), namespace)
        if found["image"]:
            if not pyplot.get_fignums():
                raise ValueError(f"{page.name} shows {found['image']}, but the block above it draws nothing.")
            (images / found["image"]).parent.mkdir(parents=True, exist_ok=True)
            pyplot.savefig(images / found["image"], dpi=100, bbox_inches="tight")
        pyplot.close("all")
        if found["output"] is None:
            return found[0]
        start, end = (place - found.start() for place in found.span("output"))
        return found[0][:start] + re.sub(r" +\n", "\n", printed.getvalue()) + found[0][end:]

    pyplot.switch_backend("agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return _EXAMPLE.sub(run, page.read_text("utf-8"))


def run_commands(page: Path) -> None:
    """Run the page's own commands in an empty folder. Those that install, test or regenerate are left to CI."""
    blocks = "".join(re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), flags=re.S))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder:
        for command in _COMMAND.findall(blocks):
            subprocess.run(command, shell=True, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
