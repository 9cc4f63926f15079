"""The first run after an install: ``python -m benchmarks.timing.first_run WORK [--record]``.

It times each command with an empty cache of kernels, and then again.
With ``--record`` it writes the lists of kernels that `base.compute.precompile` reads.
"""

from __future__ import annotations

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from numba.core import event, types

from kaldi_lmadapt.base.compute.precompile import LISTS
from kaldi_lmadapt.cli.main import lmadapt

_SENTENCES = 1000


class _Recorder(event.Listener):  # type: ignore[misc]
    """Lists the kernels that Python calls, but for those that take tuples."""

    def __init__(self) -> None:
        self.lines: dict[str, None] = {}
        self._depth = 0

    def on_start(self, event: Any) -> None:
        kernel, arguments = event.data["dispatcher"], event.data["args"]
        is_plain = all(isinstance(a, types.Array | types.Number | types.Boolean) for a in arguments)
        self._depth += 1
        if self._depth == 1 and is_plain:
            names = "".join(f"{_spelled(argument)}," for argument in arguments)
            self.lines[f"{kernel.__module__}:{kernel.__name__} ({names})"] = None

    def on_end(self, event: Any) -> None:
        self._depth -= 1


def _spelled(kind: Any) -> str:
    if not isinstance(kind, types.Array):
        return "b1" if kind == types.boolean else str(kind)
    if kind.mutable and kind.layout == "C":
        return f"{_spelled(kind.dtype)}[{':,' * (kind.ndim - 1)}::1]"
    return f"Array({_spelled(kind.dtype)},{kind.ndim},'{kind.layout}',{not kind.mutable})"


def _seconds(command: list[str], cache: str) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "LMADAPT_CACHE": "off"}
    start = time.perf_counter()
    subprocess.run(command, check=True, env=environment, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--record", action="store_true")
    parser.add_argument("--recording", help=argparse.SUPPRESS)
    options = parser.parse_args()
    data, work = options.data, options.work
    work.mkdir(parents=True, exist_ok=True)
    with gzip.open(data / "text/wsj/train.gz", "rt") as lines:
        text = [line.partition(" ")[2] for line in lines][:_SENTENCES]
    (work / "text").write_text("".join(text))
    commands = {
        "adapt": [data / "lm/first-pass.arpa.gz", work / "text", "-o", work / "lm.arpa.gz"],
        "customize": [data / "vosk/small-ngram", work / "text", "-o", work / "model"],
    }
    if name := options.recording:
        with event.install_listener("numba:compile", recorder := _Recorder()):
            lmadapt([name, *map(str, commands[name]), "--jobs", "1"], standalone_mode=False)
        (LISTS / f"{name}.txt").write_text("".join(f"{line}\n" for line in recorder.lines))
        return
    for name, arguments in commands.items():
        command = [sys.executable, "-m", "kaldi_lmadapt", name, *map(str, arguments)]
        with tempfile.TemporaryDirectory() as cache:
            if options.record:
                _seconds(
                    [sys.executable, "-m", __spec__.name, *sys.argv[1:], "--recording", name], cache
                )
                continue
            first, later = _seconds(command, cache), _seconds(command, cache)
        print(f"| {name} | {first:.1f} | {later:.1f} |", flush=True)


if __name__ == "__main__":
    main()
