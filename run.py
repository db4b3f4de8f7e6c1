"""Set up a virtual environment in this checkout, and run something in it. Needs only Python.

python3 run.py demo             fit the diabetes data with every backend
python3 run.py test [ARGS]      run the tests
python3 run.py studies [ARGS]   regenerate the paper's tables and figures
python3 run.py manual           run the manual's examples, and build it in site/
python3 run.py fit FILE ...     any other command of bayeslasso
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
EXTRAS = {"test": "[dev]", "studies": "[studies]", "manual": "[manual]"}


def environment(extra: str) -> Path:
    """Return the environment's Python, after installing whatever it lacks."""
    home = ROOT / ".venv-{}.{}".format(*sys.version_info)
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extra}".encode()
    stamp = home / f"installed-{hashlib.sha256(wanted).hexdigest()[:12]}"
    if not stamp.exists():
        print(f"Installing into {home.name}. This takes a minute or two, once.", file=sys.stderr)
        venv.create(home, with_pip=True, symlinks=os.name != "nt")
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--editable", f".{extra}"], cwd=ROOT, check=True)
        stamp.touch()
    return python


def main(arguments: list[str]) -> int:
    """Run the command, and return its exit status."""
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__)
        return 0
    command, rest = arguments[0], arguments[1:]
    try:
        python = environment("[studies,dask]" if "--scheduler" in rest else EXTRAS.get(command, ""))
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"The set-up failed: {error}\nOn Debian and Ubuntu, Python needs python3-venv.", file=sys.stderr)
        return 1
    if command == "test":
        return subprocess.call([python, "-m", "pytest", "--numprocesses", "2", *rest], cwd=ROOT)
    if command == "manual":
        return subprocess.call([python, "-m", "manual", *rest], cwd=ROOT)
    if command == "studies":
        study = [] if rest and not rest[0].startswith("-") else ["all"]
        return subprocess.call([python, "-m", "studies", *study, *rest], cwd=ROOT)
    return subprocess.call([python, "-m", "bayeslasso", *arguments])


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("bayeslasso needs Python 3.11 or later.")
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
