"""The machine's limits, and numba's cache."""

import math

import pytest

from bayeslasso import InputError, resources
from tests.support import ROOT, python

GB = 10**9


def machine(root, membership, groups):
    """Write a tree with this /proc/self/cgroup, and these files in the folders of /sys/fs/cgroup."""
    (root / "proc/self").mkdir(parents=True)
    (root / "proc/self/cgroup").write_text(membership + "\n")
    for group, files in groups.items():
        (root / "sys/fs/cgroup" / group).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (root / "sys/fs/cgroup" / group / name).write_text(f"{content}\n")
    return root


def v2(limit, used, cached=0):
    return {"memory.max": limit, "memory.current": used, "memory.stat": f"anon 5\ninactive_file {cached}"}


def v1(limit, used, cached=0):
    totals = f"active_file 1\ntotal_active_file {cached}"
    return {"memory.limit_in_bytes": limit, "memory.usage_in_bytes": used, "memory.stat": totals}


MEMORY = {
    "a job above the step": ("0::/job/step", {"job": v2(4 * GB, GB), "job/step": v2("max", GB // 2)}, 3 * GB),
    "another job's limit": ("0::/job", {"job": v2("max", GB), "other": v2(GB, 0)}, math.inf),
    "a nearly full container": ("0::/", {"": v2(8 * GB, 8 * GB - 1000)}, 1000),
    "full of cached files": ("0::/", {"": v2(8 * GB, 8 * GB, 7 * GB)}, 7 * GB),
    "over its limit": ("0::/", {"": v2(GB, 2 * GB)}, 0),
    "version 1, nested": (
        "5:cpu,cpuacct:/\n4:memory:/slurm/job\n0::/",
        {"memory": v1(2**63 - 4096, GB), "memory/slurm": v1(9 * GB, 8 * GB, GB), "memory/slurm/job": v1(4 * GB, 0)},
        2 * GB,
    ),
    "the host's path": ("4:memory:/docker/f00/inner", {"memory": v1(9 * GB, 0), "memory/inner": v1(GB, 0)}, GB),
}


@pytest.mark.parametrize(("membership", "groups", "free"), MEMORY.values(), ids=MEMORY)
def test_the_fullest_group_bounds_the_memory(tmp_path, membership, groups, free):
    assert resources.group_memory(machine(tmp_path, membership, groups)) == free


@pytest.mark.parametrize(
    ("membership", "groups", "cores"),
    [
        ("0::/pod/app", {"pod": {"cpu.max": "250000 100000"}, "pod/app": {"cpu.max": "max 100000"}}, 3),
        ("0::/", {"": {"cpu.max": "10000 100000"}}, 1),
        ("3:cpuset:/\n2:cpu,cpuacct:/job", {"cpu/job": {"cpu.cfs_quota_us": 200, "cpu.cfs_period_us": 100}}, 2),
        ("2:cpu:/", {"cpu": {"cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100000}}, math.inf),
    ],
)
def test_the_tightest_quota_bounds_the_cores(tmp_path, membership, groups, cores):
    assert resources.group_cores(machine(tmp_path, membership, groups)) == cores


def test_a_system_without_groups_has_no_limits(tmp_path):
    assert resources.group_memory(tmp_path) == resources.group_cores(tmp_path) == math.inf


def test_the_groups_limits_are_obeyed(monkeypatch):
    monkeypatch.setattr(resources, "group_memory", lambda: 0.02 * GB)
    monkeypatch.setattr(resources, "group_cores", lambda: 1)
    assert (resources.resolve_cores(None), resources.resolve_cores(3)) == (1, 3)
    with pytest.raises(InputError, match=r"0\.08 GB of memory, and 0\.02 GB is free"):
        resources.require_memory(10**7, "This", "")


OVERLAP = """
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext

import scipy.linalg
from threadpoolctl import threadpool_info, threadpool_limits

from bayeslasso.resources import blas_threads

def show():
    print(*{library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"})

def users_limit():
    with threadpool_limits(2):
        show()

with ThreadPoolExecutor(1) as setter:  # a thread that has ended owns nothing
    setter.submit(threadpool_limits, 4).result()
first, second, third = (ThreadPoolExecutor(1) for _ in range(3))
for outer in (nullcontext, lambda: threadpool_limits(4)):
    with outer():
        one, other = ExitStack(), ExitStack()
        first.submit(one.enter_context, blas_threads(3)).result()
        second.submit(other.enter_context, blas_threads(1)).result()
        first.submit(one.close).result()
        show()
        second.submit(other.close).result()
        show()
    with blas_threads(1):
        pass
    third.submit(users_limit).result()
    show()
"""


def test_overlapping_limits_end_as_they_began_and_other_threads_can_still_set_theirs():
    done = python("-c", OVERLAP, PYTHONPATH=str(ROOT))
    assert done.stdout.split() == ["1", "4", "2", "4"] * 2, done.stderr


def test_a_damaged_cache_is_compiled_afresh_and_mended(tmp_path):
    (tmp_path / "small.py").write_text(
        "from numba.core import event\n"
        "from bayeslasso.compiled import callback, kernel\n"
        "@kernel\n"
        "def double(x):\n"
        "    return 2 * x\n"
        "def half(x):\n"
        "    return x / 2\n"
        "assert callback(half, 'float64(float64)', 'a').ctypes(3) == 1.5\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    print(double(21), int(not compiled.buffer))\n"
    )

    def answer_and_hits():
        done = python(tmp_path / "small.py", PYTHONPATH=str(ROOT), NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    assert answer_and_hits() == ["42", "0"]
    for pattern, share in (("*.nb?", 0), ("*.nbi", 0.5), ("*.nbc", 0.5)):
        for file in tmp_path.rglob(pattern):
            file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
        assert answer_and_hits() == ["42", "0"]
    assert answer_and_hits() == ["42", "1"]
