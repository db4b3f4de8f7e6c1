"""When, with what and on what a result was computed."""

import datetime
import platform
from contextlib import suppress
from pathlib import Path

import psutil

from bayeslasso.simulation.environment import versions


def describe() -> dict[str, str]:
    """Return the date, the versions and the hardware. Nothing in it names a host, a user or a path."""
    process = psutil.Process()
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count()
    return {
        "Date": datetime.datetime.now(datetime.UTC).date().isoformat(),
        **versions(),
        "CPU": _cpu_model(),
        "Cores": str(cores),
        "Memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "OS": f"{platform.system()} {platform.machine()}",
    }


def _cpu_model() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return " ".join(line.partition(":")[2].split())
    return platform.processor() or platform.machine()
