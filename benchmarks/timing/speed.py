"""Time each job beside its peer, as whole processes, file to file. docs/speed.md has the method.

KenLM's and SRILM's programs are looked for on the path, and Kaldi's under ``$KALDI_ROOT``
or in ``$KALDI_BIN``.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import NamedTuple

from .jobs import JOBS, Job, ngrams

_VARIABLES = ("ORDER", "THRESHOLD", "MEMORY")
_SIZES = {
    "shared": ("3", "1e-6", "600M"),
    "6m": ("4", "1e-6", "1G"),
    "60m": ("4", "1e-7", "1.5G"),
    "145m": ("4", "1e-7", "4G"),
}
_SLOW_PEER_SECONDS = 300  # A slower one runs only once.
_BLOCK = 1 << 22


class Run(NamedTuple):
    seconds: float
    megabytes: float


def _run(command: str) -> Run:
    """The memory is the peak of the largest single process."""
    with open("log", "wb") as log:
        start = time.perf_counter()
        process = subprocess.Popen(["bash", "-c", command], stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise ChildProcessError(f"{command!r} failed: {Path('log').read_text()[-500:]}")
    return Run(time.perf_counter() - start, usage.ru_maxrss / 1024)


def _read(inputs: str) -> None:
    block = bytearray(_BLOCK)
    for name in inputs.split():
        with open(name, "rb") as source:
            while source.readinto(block):
                pass


def _timed(side: str, command: str, inputs: str) -> Run:
    """Either side finds its inputs in the page cache."""
    shutil.rmtree(side, ignore_errors=True)
    os.mkdir(side)
    os.sync()
    _read(inputs)
    return _run(command)


def _floor(job: Job) -> float:
    """The time just to read the job's inputs, and to write as many bytes as it did."""
    written = sum(path.stat().st_size for path in Path("ours").rglob("*"))
    os.sync()
    block, start = bytearray(_BLOCK), time.perf_counter()
    _read(job.inputs)
    with open("floor", "wb") as target:
        for at in range(0, written, _BLOCK):
            target.write(memoryview(block)[: written - at])
    seconds = time.perf_counter() - start
    os.remove("floor")
    return seconds


def _measure(job: Job, repeats: int, known: dict[str, list[Run]]) -> tuple[bool, list[str]]:
    """`known` holds the runs of the last peer, whose output is still there."""
    if job.peer not in known:
        shutil.rmtree("peer", ignore_errors=True)
        known.clear()
    _run(job.before)
    ours, peer = [], known.setdefault(job.peer, [])
    for number in range(repeats):
        ours.append(_timed("ours", job.ours, job.inputs))
        if job.peer and len(peer) == number and all(r.seconds < _SLOW_PEER_SECONDS for r in peer):
            peer.append(_timed("peer", job.peer, job.inputs))
    agrees, detail = job.check()
    seconds, ratio = median(run.seconds for run in ours), ""
    if peer:
        ratios = [b.seconds / a.seconds for a, b in zip(ours, cycle(peer))]
        ratio = f"{median(ratios):.2f}× ({min(ratios):.2f}–{max(ratios):.2f})"
    sides = [side for side in (ours, peer) if side]
    return agrees, [
        job.name,
        " / ".join(f"{median(run.seconds for run in side):.2f}" for side in sides),
        ratio,
        " / ".join(f"{max(run.megabytes for run in side):,.0f}" for side in sides),
        f"{seconds / _floor(job):.0f}×",
        detail if agrees else f"NOT EQUIVALENT: {detail}",
    ]


def _enter(size: str, data: Path, folder: Path) -> None:
    if not (folder / "background.lmbin").exists():  # It is made last.
        command = [
            sys.executable,
            "-m",
            "benchmarks.timing.workloads",
            size,
            str(data),
            str(folder),
        ]
        subprocess.run(command, check=True, cwd=Path(__file__).parents[2])
    os.chdir(folder)
    os.environ.update(zip(_VARIABLES, _SIZES[size], strict=True))
    for name in ("steps", "utils") if "KALDI_ROOT" in os.environ else ():
        if not os.path.lexists(name):
            os.symlink(Path(os.environ["KALDI_ROOT"], "egs/wsj/s5", name), name)


def _set_path() -> None:
    folders = [Path(sys.executable).parent]
    folders += [Path(each) for each in [os.environ.get("KALDI_BIN")] if each]
    if root := os.environ.get("KALDI_ROOT"):
        folders += Path(root, "src").glob("*bin")
        folders += [Path(root, "tools/openfst/bin"), Path(root, "egs/wsj/s5/utils")]
    os.environ["PATH"] = os.pathsep.join([*map(str, folders), os.environ["PATH"]])


def main() -> None:
    names = [job.name for job in JOBS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="for the workloads, which are kept; 40 GB")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--sizes", nargs="+", choices=_SIZES, default=list(_SIZES))
    parser.add_argument("--jobs", nargs="+", choices=names, default=names)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--alone", nargs="+", choices=names, default=[], help="without the peer")
    options = parser.parse_args()
    data, work, sound = options.data.resolve(), options.work.resolve(), True
    _set_path()
    for size in options.sizes:
        _enter(size, data, work / size)
        known: dict[str, list[Run]] = {}
        print(f"\n{size}: {ngrams('background.arpa'):,} n-grams\n")
        print("| Job | Seconds, ours / peer | Faster by | Peak MB | Over I/O alone | Results |")
        print("|---|---|---|---|---|---|", flush=True)
        for job in (job for job in JOBS if job.name in options.jobs):
            if job.name in options.alone:
                job = replace(job, peer="", needs="", check=lambda: (True, "not compared"))
            if missing := [name for name in job.needs.split() if not shutil.which(name)]:
                print(f"| {job.name} | skipped: {missing[0]} was not found | | | | |")
                continue
            try:
                if size == "shared":  # So that no timed run compiles kernels.
                    _run(job.before)
                    _timed("ours", job.ours, job.inputs)
                agrees, row = _measure(job, options.repeats, known)
            except ChildProcessError as error:
                print(error, file=sys.stderr)
                agrees, row = False, [job.name, "failed", "", "", "", ""]
            sound &= agrees
            print(f"| {' | '.join(row)} |", flush=True)
    sys.exit(not sound)


if __name__ == "__main__":
    main()
