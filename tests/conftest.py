"""Fixtures for the shared data, for real Kaldi, and for running the command."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder ``../shared/data``. Tests skip without it, but fail in CI."""
    path = ROOT.parent / "shared" / "data"
    if not path.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared/data is missing")
    return path


@pytest.fixture(scope="session")
def kaldi_env():
    """An environment with the programs of ``$KALDI_ROOT`` on the path."""
    root = os.environ.get("KALDI_ROOT")
    if not root:
        pytest.skip("KALDI_ROOT is not set")
    folders = [Path(sys.executable).parent, *sorted(Path(root, "src").glob("*bin"))]
    folders += [Path(root, "tools/openfst/bin"), Path(root, "egs/wsj/s5/utils")]
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
    return os.environ | {"PATH": path, "LC_ALL": "C"}


@pytest.fixture(scope="session")
def lmadapt():
    """Run the command in a process of its own; `fails` says which way it must exit."""

    def run(*arguments, fails=False, **options):
        command = [sys.executable, "-m", "kaldi_lmadapt", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert (done.returncode != 0) == fails, done.stderr
        return done

    return run
