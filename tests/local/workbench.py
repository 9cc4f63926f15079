"""A folder to run the scripts in, and a cut-down copy of the shared data."""

import gzip
import os
import shlex
import subprocess
import sys
from itertools import islice
from pathlib import Path

from kaldi_lmadapt.kaldi.archive.reader import read_entries
from kaldi_lmadapt.kaldi.archive.writer import write_lattices
from kaldi_lmadapt.kaldi.install import install_scripts

ROOT = Path(__file__).resolve().parents[2]
AWKWARD = 'l\'été "JOB" $x & co'


class Workbench:
    """A recipe's folder with the scripts installed. Its ``lmadapt`` keeps a list of its calls."""

    def __init__(self, path, kaldi_env=None):
        self.path = path
        install_scripts(path / "local")
        self._calls, command = path / "calls", path / "bin" / "lmadapt"
        command.parent.mkdir()
        root, python, calls = (shlex.quote(str(p)) for p in (ROOT, sys.executable, self._calls))
        command.write_text(
            f'#!/bin/sh\necho "$*" >>{calls}\n'
            f'PYTHONPATH={root} exec {python} -m kaldi_lmadapt "$@"\n'
        )
        command.chmod(0o755)
        self.env = dict(kaldi_env or {k: v for k, v in os.environ.items() if k != "KALDI_ROOT"})
        self.env["PATH"] = f"{command.parent}{os.pathsep}{self.env['PATH']}"
        if kaldi_env:
            recipe = Path(kaldi_env["KALDI_ROOT"], "egs/wsj/s5")
            for name in ("steps", "utils"):
                (path / name).symlink_to(recipe / name)
            (path / "path.sh").write_text(f"export LC_ALL=C PATH={shlex.quote(self.env['PATH'])}\n")

    def __truediv__(self, name):
        return self.path / name

    def install(self, name, script):
        """Write an executable shell script."""
        (path := self.path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/usr/bin/env bash\n{script}\n")
        path.chmod(0o755)

    def fake_lmadapt(self):
        """From now on ``lmadapt`` only lists its calls, and makes an empty file for ``-o``."""
        self.install(
            "bin/lmadapt",
            f'echo "$*" >>{shlex.quote(str(self._calls))}\n'
            '[ "$1" != compile ] || mkdir -p "$4"\n'
            'for word; do [ "$last" != -o ] || : >"$word"; last=$word; done',
        )

    def run(self, *command, fails=False):
        self._calls.write_text("")
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.path,
            env=self.env,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        assert (done.returncode != 0) == fails, done.stdout + done.stderr
        assert not list(self.path.glob(".lmadapt_links*"))
        return done

    def script(self, name, *arguments, fails=False):
        return self.run(f"local/lmadapt_{name}.sh", *arguments, fails=fails)

    @property
    def calls(self):
        """The arguments of each ``lmadapt`` that did work in the last run."""
        return [line for line in self._calls.read_text().splitlines() if line != "--version"]

    @property
    def commands(self):
        return [call.split()[0] for call in self.calls]


def head(source, target, lines):
    target.parent.mkdir(parents=True, exist_ok=True)
    with gzip.open(source) as whole, gzip.open(target, "wb") as part:
        part.writelines(islice(whole, lines))


def cut_down(shared, target, *, jobs, each):
    """The shared layout with a little of WSJ, and `jobs` archives of `each` dev lattices."""
    kaldi = shared / "kaldi"
    head(shared / "text/background.txt.gz", target / "text/background.txt.gz", 2000)
    for name, lines in (("train", 1000), ("dev", 200), ("eval", 200)):
        head(shared / f"text/wsj/{name}.gz", target / f"text/wsj/{name}.gz", lines)
    (target / "lm").symlink_to(shared / "lm")
    (decode := target / "kaldi/exp/tri/decode_wsj_dev").mkdir(parents=True)
    (data := target / "kaldi/data/wsj_dev").mkdir(parents=True)
    for name in (
        "data/lang_first",
        "data/local",
        "data/wsj_dev/feats.ark",
        "data/wsj_dev/cmvn.ark",
    ):
        (target / "kaldi" / name).symlink_to(kaldi / name)
    for name in ("final.mdl", "tree", "phones.txt", "cmvn_opts"):
        (decode.parent / name).symlink_to(kaldi / "exp/tri" / name)

    entries = list(islice(read_entries(kaldi / "exp/tri/decode_wsj_dev"), jobs * each))
    for job in range(jobs):
        own = entries[job * each : (job + 1) * each]
        write_lattices(decode / f"lat.{job + 1}.gz", own, lambda entry: entry.decode())
    (decode / "num_jobs").write_text(f"{jobs}\n")
    keys = {entry.key for entry in entries}
    for name in ("text", "segments", "utt2spk", "spk2utt", "feats.scp", "cmvn.scp"):
        lines = (kaldi / "data/wsj_dev" / name).read_text().splitlines(keepends=True)
        (data / name).write_text("".join(line for line in lines if line.split()[0] in keys))
    return target


def lattices(decode):
    """The bytes of each job's archive."""
    jobs = range(1, int((decode / "num_jobs").read_text()) + 1)
    return [(decode / f"lat.{job}.gz").read_bytes() for job in jobs]
