"""Seeded mutation fuzzers for every parser, each followed by the code that trusts its result.

    python -m tests.fuzz arpa fst --seconds 600        the long mode
    python -m tests.fuzz arpa --seed 1234 --cases 1    one case again

Kernels run with bounds checks, and so from a cache of their own. Memory and each case's processor
time are capped. A case passes if it succeeds or raises `LmAdaptError`, with no numerical warning.
"""

import argparse
import faulthandler
import gzip
import itertools
import json
import logging
import math
import os
import random
import re
import resource
import signal
import struct
import sys
import tempfile
import time
import traceback
import warnings
import zlib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
if __name__ == "__main__":  # Numba reads these when it is first imported.
    os.environ |= {"NUMBA_BOUNDSCHECK": "1", "OPENBLAS_NUM_THREADS": "1", "LMADAPT_CACHE": "off"}
    os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "bounds-checked")

from kaldi_lmadapt.base.compute.threads import set_jobs  # noqa: E402
from tests.fuzz_targets import PARSERS, Inputs, attempt  # noqa: E402

MEMORY_BYTES, CASE_SECONDS = 3 << 30, 30

TOKENS = [
    *rb"0 1 -1 2 7 99 -99 -59 11.9 1e29 -1e29 1e38 1e999 inf -inf nan 2147483647".split(),
    *rb"<s> </s> <unk> <UNK> <S> <eps> #0 # \data\ \end\ \1-grams: \2-grams: \5-grams:".split(),
    *rb', _ . = " { } [ ] null 1,1, Infinity,Infinity, \ud800 $1.5 1st 1999 00 &'.split(),
    *(b"", b"\n", b"\n\n", b"\r", b"\t", b"\0", b"\x01", b"\xff\xfe", b"\xe9", b"9" * 400),
    *(text.encode() for text in ("é", "e\u0301", "\ufeff", "\u2028", "<¨>", "٣", "²", "İ")),
]
INTEGERS = [0, 1, 2, 3, 5, 8, -1, -2, -3, 255, 1 << 20, 1 << 27, 1 << 30, 2**31 - 1, -(2**31)]
FLOATS = [math.inf, -math.inf, math.nan, 3e38, -3e38, 1e29, -1e29, 900.0, -900.0, 50.0, -5.0]


def mutated(rng, data, text):
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        change = rng.choice([_tokens, _tokens, _lines] if text else [_number, _nudge])
        data = (change if rng.random() < 0.75 else _bytes)(rng, data or b"\n")
    if rng.random() < 0.03:
        data = gzip.compress(data, mtime=0)
        return _bytes(rng, data) if rng.random() < 0.5 else data
    return data


def _bytes(rng, data):
    at, size = rng.randrange(len(data)), rng.choice([1, 1, 4, 8, 40])
    return rng.choice(
        [
            data[:at],
            data[:at] + data[at + size :],
            data[: at + size] + data[at:],
            data[:at] + rng.randbytes(size) + data[at + size :],
            data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :],
        ]
    )


def _tokens(rng, data):
    parts = re.split(rb"([\s,=]+)", data)
    parts[rng.randrange(0, len(parts), 2)] = rng.choice(rng.choice([TOKENS, parts[::2]]))
    return b"".join(parts)


def _lines(rng, data):
    lines = data.split(b"\n")
    at = rng.randrange(len(lines))
    piece = lines[at : at + rng.choice([1, 1, 1, 20])]
    if rng.random() < 0.7:
        del lines[at : at + len(piece)]
    if rng.random() < 0.5:
        to = rng.randint(0, len(lines))
        lines[to:to] = piece
    return b"\n".join(lines)


def _number(rng, data):
    at = rng.randrange(rng.choice([min(len(data), 100), len(data), len(data)]))
    if rng.random() < 0.7:  # Each format's body has one alignment.
        at -= at % 4 - rng.choice([0, 0, 2])
    choices = [("<i", INTEGERS), ("<i", INTEGERS), ("<f", FLOATS), ("<q", [*INTEGERS, 1 << 62])]
    form, values = rng.choice(choices)
    value = struct.pack(form, rng.choice(values))
    return data[:at] + value + data[at + len(value) :]


def _nudge(rng, data):
    at = rng.randrange(len(data))
    return data[:at] + bytes([(data[at] + rng.choice([-2, -1, 1, 2])) % 256]) + data[at + 1 :]


def fuzz(parser, inputs, seeds, seconds):
    targets = [(target, _samples(target, inputs)) for target in PARSERS[parser]]
    tally, places = {"parser": parser, "cases": 0, "accepted": 0, "failed": []}, set()
    start, used = time.monotonic(), time.process_time()
    for seed in itertools.takewhile(lambda _: time.process_time() < used + seconds, seeds):
        rng, (target, samples) = random.Random(seed), targets[seed % len(targets)]
        data = mutated(rng, rng.choice(samples), target.kind == "text")
        if target.kind == "container":  # Get past the checksum, to the checks behind it.
            data = data[:-4] + struct.pack("<I", zlib.crc32(data[:-4]))
        path = _put(inputs.folder / target.name, data)
        signal.setitimer(signal.ITIMER_PROF, CASE_SECONDS)
        try:
            tally["accepted"] += attempt(target.use, inputs, path)
        except Exception as error:
            tally["failed"].append(seed)
            place = traceback.extract_tb(error.__traceback__)[-1][:2]
            if place not in places:
                print(f"{parser}, seed {seed}:\n{traceback.format_exc(-4)}", file=sys.stderr)
            places.add(place)
        signal.setitimer(signal.ITIMER_PROF, 0)
        _put(path, samples[0])
        tally["cases"] += 1
    wall, cpu = time.monotonic() - start, time.process_time() - used
    return tally | {"wall_seconds": round(wall), "cpu_seconds": round(cpu)}


def _samples(target, inputs):
    """The sound forms. Using each also compiles the kernels, before the clock starts."""
    path = inputs.folder / target.name
    samples = target.forms(inputs) if target.forms else [path.read_bytes()]
    assert any([attempt(target.use, inputs, _put(path, sample)) for sample in samples])  # noqa: C419
    return samples


def _put(path, data):
    path.unlink(missing_ok=True)  # An earlier case may still have it mapped.
    path.write_bytes(data)
    return path


def main():
    line = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    line.add_argument("parsers", nargs="+", choices=PARSERS)
    line.add_argument("--seed", type=int, default=0, help="of the first case")
    line.add_argument("--cases", type=int, default=10**9)
    line.add_argument("--seconds", type=float, default=math.inf, help="of CPU, for each parser")
    options, failed = line.parse_args(), False
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    faulthandler.enable()
    faulthandler.register(signal.SIGPROF, chain=True)  # Show where it hangs, then die.
    logging.disable(logging.WARNING)
    warnings.simplefilter("error", RuntimeWarning)
    set_jobs(1)
    for parser in options.parsers:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)  # Script files name their archives relative to it.
            seeds = range(options.seed, options.seed + options.cases)
            tally = fuzz(parser, Inputs(Path(folder)), seeds, options.seconds)
            os.chdir(ROOT)
        print(json.dumps(tally), flush=True)
        failed |= bool(tally["failed"])
    return failed


if __name__ == "__main__":
    sys.exit(main())
