"""Fixtures for the shared data, for real Kaldi, and for running the command."""

import logging
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from kaldi_lmadapt import compile_lm
from kaldi_lmadapt.base.compute.threads import set_jobs
from kaldi_lmadapt.cli.main import main
from tests import oracles

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder ``../shared/data``. Tests skip without it, but fail in CI."""
    path = ROOT.parent / "shared" / "data"
    if not path.is_dir():
        required = os.environ.get("CI") and not os.environ.get("LMADAPT_WITHOUT_TEST_DATA")
        (pytest.fail if required else pytest.skip)("../shared/data is missing")
    return path


@pytest.fixture(scope="session")
def kaldi_programs():
    """An environment with the programs of ``$KALDI_BIN`` or ``$KALDI_ROOT`` on the path."""
    folders = [os.environ["KALDI_BIN"]] if os.environ.get("KALDI_BIN") else []
    if root := os.environ.get("KALDI_ROOT"):
        folders += sorted(Path(root, "src").glob("*bin"))
        folders += [Path(root, "tools/openfst/bin"), Path(root, "egs/wsj/s5/utils")]
    if not folders:
        pytest.skip("neither KALDI_BIN nor KALDI_ROOT is set")
    path = os.pathsep.join(map(str, [Path(sys.executable).parent, *folders, os.environ["PATH"]]))
    return os.environ | {"PATH": path, "LC_ALL": "C"}


@pytest.fixture(scope="session")
def kaldi_env(kaldi_programs):
    """The same, for the tests that also need the scripts in Kaldi's checkout."""
    if not kaldi_programs.get("KALDI_ROOT"):
        pytest.skip("KALDI_ROOT is not set")
    return kaldi_programs


@pytest.fixture(scope="session")
def kaldi(kaldi_programs):
    """Run one of Kaldi's programs, and return its standard output as bytes."""

    def run(*arguments, **options):
        command = [*map(str, arguments)]
        done = subprocess.run(command, env=kaldi_programs, capture_output=True, **options)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    return run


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


@pytest.fixture
def cli(capsys, monkeypatch):
    """Like `lmadapt`, but in this process, which saves a second; `fails` may also be None."""
    logger = logging.getLogger("kaldi_lmadapt")
    monkeypatch.setattr(signal, "signal", lambda number, handler: None)

    def run(*arguments, fails=False):
        monkeypatch.setattr(sys, "argv", ["lmadapt", *map(str, arguments)])
        before = logger.handlers, logger.level
        try:
            with pytest.raises(SystemExit) as stop:
                main()
        finally:
            logger.handlers = before[0]
            logger.setLevel(before[1])
        stdout, stderr = capsys.readouterr()
        assert fails in (None, bool(stop.value.code)), stderr
        return SimpleNamespace(stdout=stdout, stderr=stderr, returncode=stop.value.code)

    return run


@pytest.fixture(autouse=True)
def default_jobs():
    """No test inherits another's number of threads."""
    yield
    set_jobs(None)


@pytest.fixture
def toy(tmp_path):
    """A whole experiment over the words a to d: two LMs, a text, a lang dir and a decode."""
    folder = tmp_path / "toy"
    symbols = oracles.write_lang(folder / "bare", "abcd")
    old, new = oracles.random_lm(0, 2), oracles.random_lm(1, 3)
    compile_lm(old.model(), folder / "bare", folder / "lang")
    labels = [symbols.index(word) for word in "abcd"]
    lattices = {f"u-{number}": oracles.random_lattice(number, labels) for number in range(4)}
    jobs = (dict(list(lattices.items())[start : start + 2]) for start in (0, 2))
    sentences = oracles.random_sentences(2)
    (folder / "text.txt").write_text("".join(f"{sentence}\n" for sentence in sentences))
    (folder / "reference").write_text("u-0 a b\nu-1 c a d\nu-2 a\nu-3 b b a\n")
    return SimpleNamespace(
        folder=folder,
        symbols=symbols,
        old=old,
        new=new,
        lm=new.write(folder / "lm.arpa"),
        lang=folder / "lang",
        lattices=lattices,
        decode=oracles.write_decode(folder / "decode", *jobs),
        sentences=sentences,
        text=folder / "text.txt",
        reference=folder / "reference",
    )
