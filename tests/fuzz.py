"""Seeded mutation fuzzers for every parser, each followed by the code that trusts its result.

    python -m tests.fuzz arpa lmbin --seconds 600      the long mode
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
import shutil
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
    os.environ |= {"NUMBA_BOUNDSCHECK": "1", "OPENBLAS_NUM_THREADS": "1"}
    os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "bounds-checked")

import kaldi_lmadapt as api  # noqa: E402
from kaldi_lmadapt.base.threads import set_jobs  # noqa: E402
from kaldi_lmadapt.kaldi.archives import read_entries, write_lattices  # noqa: E402
from kaldi_lmadapt.kaldi.carpa_writer import write_carpa  # noqa: E402
from kaldi_lmadapt.kaldi.labelling import label_model  # noqa: E402
from kaldi_lmadapt.kaldi.lang import read_lang  # noqa: E402
from tests import oracles  # noqa: E402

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


class Inputs:
    """Sound files of every kind, and what is done with each once it has been damaged."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.lms = [oracles.random_lm(0, k, k > 2, sentences=5) for k in (1, 2, 3, 4)]
        self.models = [lm.model() for lm in self.lms]
        self.model, self.lang = self.models[2], folder / "lang"
        symbols = oracles.write_lang(folder / "bare", "abcd")
        api.compile_lm(self.model, folder / "bare", self.lang, to="both")
        labels = [symbols.index(word) for word in "abcd"]
        lattices = {f"u-{n}": oracles.random_lattice(n, labels, 5) for n in range(2)}
        self.decode = oracles.write_decode(folder / "decode", lattices)
        self.archive = oracles.text_archive(lattices).encode()
        self.sentences = oracles.random_sentences(0, 6)
        self.text = api.text_of(self.sentences)
        self.reference = folder / "reference"
        self.reference.write_text("u-0 a b\nu-1 c\n")
        self.copy = shutil.copytree(self.lang, folder / "copy")

    def written(self, name, write):
        write(self.folder / name)
        return (self.folder / name).read_bytes()

    def arpas(self):
        return [lm.arpa().encode() for lm in self.lms]

    def binaries(self):
        return [self.written("seed.lmbin", lambda p, m=m: api.save_lm(m, p)) for m in self.models]

    def carpas(self):
        lang = read_lang(self.lang)

        def write(path, model, limit):
            write_carpa(label_model(model, lang), lang.labels["<unk>"], path, overflow_from=limit)

        pairs = itertools.product(self.models, (8, 1 << 30))
        return [self.written("seed", lambda p, pair=pair: write(p, *pair)) for pair in pairs]

    def texts(self):
        pairs = [(f"u-{n}", words) for n, words in enumerate(self.sentences)]
        items = [{"id": key, "recording_id": "r", "text": words} for key, words in pairs]
        cuts = [{"id": "c", "tracks": [{"cut": {"supervisions": [item]}}]} for item in items]
        forms = [self.sentences, map(" ".join, pairs), ["a 1", "b", "c 3"], [json.dumps(items)]]
        forms += [map(json.dumps, items), map(json.dumps, cuts), ["A b, c. It's $3 (20%) in 1984!"]]
        texts = ["".join(line + "\n" for line in lines) for lines in forms]
        return [text.encode() for text in texts] + [texts[0].encode("utf-16")]

    def text_lattices(self):
        return [self.archive, b"u-0 \n0 1 5 2 1,2\n1 2 6 0\n1 3 0 3 2,1\n2 3 7 0 1,1\n3 1,1\n\n"]

    def binary_lattices(self):
        lang, entries = read_lang(self.lang), read_entries(self.decode)
        compact = self.written(
            "seed", lambda p: write_lattices(p, entries, lambda e: e.lattice(lang))
        )
        states = [([(5, 2, 1, 2, 1)], math.inf), ([(6, 0, 1, 1, 2), (0, 3, 2, 1, 2)], 9), ([], 1)]
        return [compact, *(b"u-0 " + oracles.plain_lattice(states, size) for size in (4, 8))]

    def use_lm(self, path):
        model = api.load_lm(path)
        assert math.isfinite(api.perplexity(model, self.text, reading=LENIENT).ppl_with_unk)
        api.save_lm(model, self.folder / "same.arpa")
        api.check_lm(model, fix=self.folder / "fixed.arpa")
        worst = oracles.DictLm.read(self.folder / "fixed.arpa").worst_sum()
        assert worst < 1e-3 or path.suffix == ".lmbin"  # There, the checksum is what guards sense.
        api.adapt_lm(model, self.text, method="mdi", precision=10, reading=LENIENT)
        api.compile_lm(model, self.lang, self.out, to="both", allow_oov=True)
        self.rescore(self.lang, model, self.decode)

    def use_text(self, path):
        for reading in (LENIENT, api.TextOptions(normalize=True, allow_oov=True)):
            attempt(api.score_decodes, self.lang, path, [self.decode], lmwts=[9], reading=reading)
            attempt(self.train, path, reading=reading)
            attempt(api.perplexity, self.model, path, reading=reading)
        attempt(self.train, self.text, vocab=path, reading=LENIENT)
        api.perplexity(self.model, path)

    def train(self, text, **options):
        api.save_lm(api.train_lm(text, order=2, **options), path := self.folder / "trained.arpa")
        try:
            assert not api.check_lm(path)
        except api.LmAdaptError as error:
            raise AssertionError("a trained model cannot be read") from error

    def use_lang(self, path):
        attempt(api.compile_lm, self.model, path.parent, self.out, to="both", allow_oov=True)
        attempt(api.load_lm, path.parent)
        attempt(api.score_decodes, path.parent, self.reference, [self.decode], lmwts=[9])
        self.use_grammar(path)

    def use_grammar(self, path):
        self.rescore(path.parent, self.model, self.decode)

    def use_lattices(self, path):
        attempt(api.score_decodes, self.lang, self.reference, [path], lmwts=[9], metrics=["oracle"])
        self.rescore(self.lang, self.model, path)
        self.rescore(self.lang, self.model, path, form="ark,t", max_arcs=30)

    def rescore(self, lang, model, source, form="ark", **options):
        target = self.folder / "rescored"
        result = api.rescore_lattices(lang, model, source, f"{form}:{target}", **options)
        try:
            lattices = [entry.lattice(read_lang(lang)) for entry in read_entries(target)]
        except api.LmAdaptError as error:
            raise AssertionError("the rescored lattices cannot be read") from error
        assert len(lattices) == result.lattices


LENIENT = api.TextOptions(allow_oov=True)

# For each parser: the file's name, whether it is text, its sound forms, and its use.
PARSERS = {
    "arpa": ("lm.arpa", True, Inputs.arpas, Inputs.use_lm),
    "lmbin": ("lm.lmbin", False, Inputs.binaries, Inputs.use_lm),
    "carpa": ("copy/G.carpa", False, Inputs.carpas, Inputs.use_lm),
    "text": ("input.txt", True, Inputs.texts, Inputs.use_text),
    "words": ("copy/words.txt", True, None, Inputs.use_lang),
    "fst": ("copy/G.fst", False, None, Inputs.use_grammar),
    "text-lattice": ("lattices", True, Inputs.text_lattices, Inputs.use_lattices),
    "binary-lattice": ("lattices", False, Inputs.binary_lattices, Inputs.use_lattices),
}


def attempt(function, *arguments, **options):
    """Whether the input was accepted."""
    try:
        function(*arguments, **options)
    except api.LmAdaptError:
        return False
    return True


def fuzz(parser, inputs, seeds, seconds):
    name, text, forms, use = PARSERS[parser]
    path = inputs.folder / name
    samples = forms(inputs) if forms else [path.read_bytes()]
    for sample in samples:  # This also compiles the kernels, before the clock starts.
        path.write_bytes(sample)
        attempt(use, inputs, path)
    tally, places = {"parser": parser, "cases": 0, "accepted": 0, "failed": []}, set()
    deadline = time.monotonic() + seconds
    for seed in itertools.takewhile(lambda _: time.monotonic() < deadline, seeds):
        rng = random.Random(seed)
        path.unlink()  # An earlier case may still have it mapped.
        data = mutated(rng, rng.choice(samples), text)
        if parser == "lmbin":  # Get past the checksum, to the checks that the kernels rely on.
            data = data[:-4] + struct.pack("<I", zlib.crc32(data[:-4]))
        path.write_bytes(data)
        signal.setitimer(signal.ITIMER_PROF, CASE_SECONDS)
        try:
            tally["accepted"] += attempt(use, inputs, path)
        except Exception as error:
            tally["failed"].append(seed)
            place = traceback.extract_tb(error.__traceback__)[-1][:2]
            if place not in places:
                print(f"{parser}, seed {seed}:\n{traceback.format_exc(-4)}", file=sys.stderr)
            places.add(place)
        signal.setitimer(signal.ITIMER_PROF, 0)
        tally["cases"] += 1
    return tally


def main():
    line = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    line.add_argument("parsers", nargs="+", choices=PARSERS)
    line.add_argument("--seed", type=int, default=0, help="of the first case")
    line.add_argument("--cases", type=int, default=10**9)
    line.add_argument("--seconds", type=float, default=math.inf, help="for each parser")
    options, failed = line.parse_args(), False
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    faulthandler.enable()
    faulthandler.register(signal.SIGPROF, chain=True)  # Show where it hangs, then die.
    logging.disable(logging.WARNING)
    warnings.simplefilter("error", RuntimeWarning)
    set_jobs(1)
    for parser in options.parsers:
        with tempfile.TemporaryDirectory() as folder:
            seeds = range(options.seed, options.seed + options.cases)
            tally = fuzz(parser, Inputs(Path(folder)), seeds, options.seconds)
        print(json.dumps(tally), flush=True)
        failed |= bool(tally["failed"])
    return failed


if __name__ == "__main__":
    sys.exit(main())
