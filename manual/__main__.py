"""``python -m manual``: run the examples and commands, and build the pages."""

import argparse
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from manual.examples import run_code, run_commands

ROOT = Path(__file__).resolve().parents[1]


def main() -> int:
    """Return the exit status. A broken link or a failed example is an error."""
    parser = argparse.ArgumentParser("python -m manual", description="Run the manual's examples, and build it.")
    parser.add_argument("--out", type=Path, default=ROOT / "site", help="where the pages go (site/)")
    parser.add_argument("--keep", action="store_true", help="leave the examples' stored output and figures as they are")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
            run_commands(page)
            if "```text\n" in page.read_text("utf-8"):
                print(f"Running {page.relative_to(ROOT)}", file=sys.stderr)
                text = run_code(page, Path(scratch) if flags.keep else page.parent)
                if not flags.keep:
                    page.write_text(text, "utf-8")
        if status := build_main(["-qW", "-c", str(ROOT / "manual"), "-d", scratch, str(ROOT), str(flags.out)]):
            return status
    (start := flags.out / "index.html").write_text('<meta http-equiv="refresh" content="0; url=docs/index.html">\n')
    print(f"Open {start}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
