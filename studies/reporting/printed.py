"""The paper's printed figures, for reports to show and to judge ours against."""

import tomllib
from pathlib import Path
from typing import Any


def printed(study: str) -> dict[str, Any]:
    """Return what the paper prints for a study."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))[study]
