import os
import subprocess

import pytest

from tests.local.workbench import AWKWARD, Workbench, cut_down

# Runs at once what queue.pl submits, and answers as Grid Engine does.
QSUB = """#!/usr/bin/env bash
range=1:1
while [ $# -gt 1 ]; do
  [ "$1" != -t ] || range=$2
  shift
done
echo 'Your job 1 ("job") has been submitted'
for task in $(seq "${range%:*}" "${range#*:}"); do SGE_TASK_ID=$task bash "$1" || true; done
"""


@pytest.fixture(scope="session")
def small(shared, tmp_path_factory):
    """The cut-down data, in a folder whose name needs quoting."""
    return cut_down(shared, tmp_path_factory.mktemp("small") / AWKWARD, jobs=3, each=4)


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path / AWKWARD)


@pytest.fixture
def kaldi(tmp_path, kaldi_env):
    return Workbench(tmp_path / "recipe", kaldi_env)


@pytest.fixture
def queue(kaldi):
    """A recipe whose queue.pl submits to a stand-in for Grid Engine."""
    (qsub := kaldi / "bin/qsub").write_text(QSUB)
    qsub.chmod(0o755)
    return kaldi


@pytest.fixture
def slurm(kaldi):
    """A recipe whose slurm.pl submits to the cluster of ``with_slurm.sh``, and to no other."""
    if "LMADAPT_TEST_SLURM" not in os.environ:
        pytest.skip("run pytest through tests/local/with_slurm.sh")
    subprocess.run(["scontrol", "ping"], check=True)
    return kaldi
