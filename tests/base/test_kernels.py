"""A kernel cache in any state costs time only."""

import os
import resource
import subprocess
import sys

import pytest

from tests.oracles import NO_BYTECODE

PROGRAM = """
from kaldi_lmadapt.base.compute.kernels import kernel
@kernel
def times(x):
    return FACTOR * x
print(times(7))
"""


@pytest.fixture
def run(tmp_path):
    def run(factor, largest_file=resource.RLIM_INFINITY):
        (tmp_path / "program.py").write_text(PROGRAM.replace("FACTOR", str(factor)))
        done = subprocess.run(
            [sys.executable, tmp_path / "program.py"],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **NO_BYTECODE},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, -1)),
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stdout) == (0, f"{7 * factor}\n"), done.stderr
        return done.stderr

    return run


@pytest.mark.slow
def test_a_full_cache_warns_and_never_serves_older_code(run, tmp_path):
    assert not run(2)
    index, code = (next(tmp_path.rglob(name)).stat().st_size for name in ("*.nbi", "*.nbc"))
    assert "NUMBA_CACHE_DIR" in run(30, largest_file=(index + code) // 2)
    assert not run(30)


@pytest.mark.slow
def test_a_damaged_cache_is_made_again(run, tmp_path):
    run(2)
    for name in ("*.nbc", "*.nbi"):
        path = next(tmp_path.rglob(name))
        path.write_bytes(path.read_bytes()[:60])
        run(2)
        assert path.stat().st_size > 60


@pytest.mark.slow
def test_a_later_run_compiles_nothing_and_sets_up_the_allocator_only_if_needed(tmp_path):
    (tmp_path / "program.py").write_text("""
import numpy as np
from kaldi_lmadapt.base.compute.kernels import allocating_kernel, kernel, runtime
@kernel
def first(x):
    return x[0]
@allocating_kernel
def ones(size):
    return np.ones(size)
print(first(np.arange(7, 9)), runtime.rtsys._init, ones(3).sum(), runtime.rtsys._init)
print(*(len(each.stats.cache_misses) for each in (first, ones)))
""")
    command = [sys.executable, tmp_path / "program.py"]
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **NO_BYTECODE}
    printed = [subprocess.check_output(command, env=settings, text=True) for _ in range(2)]
    assert printed == ["7 True 3.0 True\n1 1\n", "7 False 3.0 True\n0 0\n"]
