"""The time of a first and a second `customize` of a Vosk model, over that of SRILM's mix.

    python -m benchmarks.timing.customize WORKLOAD MODEL TEXT [OPTION ...]

WORKLOAD is the folder ``shared`` that `benchmarks.timing.speed` makes, whose LMs SRILM mixes. The
rest is given to `customize`. The kernels are compiled beforehand. The first run has an empty cache,
and the second has what the first left. Both must write the same files.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from kaldi_lmadapt.base.files.cache import CACHE_VARIABLE, OFF, checksum


def _measured(command: list[object], cache: object = OFF) -> tuple[float, float]:
    """The wall time in seconds, and the peak memory in gigabytes."""
    start, environment = time.perf_counter(), os.environ | {CACHE_VARIABLE: str(cache)}
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise ChildProcessError(f"this failed: {' '.join(map(str, command))}")
    return time.perf_counter() - start, usage.ru_maxrss / (1 << 20)


def _contents(folder: Path) -> str:
    return checksum(path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--warm", action="store_true", help="the kernels are compiled already")
    parser.add_argument("workload", type=Path)
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    background, domain = (options.workload / f"{name}.arpa" for name in ("background", "domain"))
    mix = ["ngram", "-order", 3, "-unk", "-lm", background, "-mix-lm", domain, "-lambda", 0.5]
    ours = [sys.executable, "-m", "kaldi_lmadapt", "-q", "customize", *options.arguments, "-o"]

    with tempfile.TemporaryDirectory() as scratch:
        work, mixes, runs = Path(scratch), [], {}
        if not options.warm:
            _measured([*ours, work / "warm"])
        for name in ("first", "second"):
            mixes.append(_measured([*mix, "-write-lm", work / "mixed.arpa"])[0])
            runs[name] = _measured([*ours, work / name], work / "cache")
        if _contents(work / "first") != _contents(work / "second"):
            raise AssertionError("the two runs wrote different files")
    peer = sum(mixes) / len(mixes)
    print("| Run | Seconds | SRILM's mix, seconds | Ratio | Memory, GB |\n|---|---|---|---|---|")
    for name, (seconds, memory) in runs.items():
        print(f"| {name} | {seconds:.1f} | {peer:.2f} | {seconds / peer:.1f} | {memory:.2f} |")


if __name__ == "__main__":
    main()
