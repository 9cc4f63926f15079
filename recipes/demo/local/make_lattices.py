"""Make the lattices in ``data/`` again, for the sentences in each set's ``text``.

Needs flite and pywrapfst. If a ``text`` is missing, both sets get new sentences from this Python's
language reference.
"""

from __future__ import annotations

import argparse
import gzip
import hashlib
import math
import re
import subprocess
import wave
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import pywrapfst  # type: ignore[import-not-found,unused-ignore]
from pocketsphinx import Decoder
from prepare import DATA, SETS, write_lines, write_models
from python_docs import RUN, runs_of, sentences, words_of

SIZES = {"dev": 100, "test": 200}
VOICES = ("awb", "kal16", "rms", "slt")
LONGEST = 25
LM_WEIGHT, BEAM = 10.0, 8.0  # For pruning, as Kaldi's --acwt 0.1 --lattice-beam 8.

_SPEAKABLE = re.compile(r"[A-Z][A-Za-z ,;'\"*-]+\.")

Arc = tuple[int, int, str, float]  # Source, target, word ("" for none), acoustic cost.


@dataclass(frozen=True)
class Bigram:
    """The costs of a bigram ARPA file, in natural logarithms."""

    costs: dict[tuple[str, ...], float]
    backoffs: dict[str, float]

    @classmethod
    def read(cls, path: Path) -> Bigram:
        lm = cls({}, {})
        for line in path.read_text(encoding="utf-8").splitlines():
            if "\t" in line:
                logprob, ngram, *backoff = line.split("\t")
                lm.costs[tuple(ngram.split())] = -math.log(10) * float(logprob)
                if backoff:
                    lm.backoffs[ngram] = -math.log(10) * float(backoff[0])
        return lm

    def cost(self, previous: str, word: str) -> float:
        """The cheapest way through G.fst, which may back off although the bigram exists."""
        backed_off = self.backoffs[previous] + self.costs[word,]
        return min(backed_off, self.costs.get((previous, word), math.inf))


def choose_sentences(known: set[str]) -> Iterator[list[str]]:
    """Sentences of known words, in an arbitrary but fixed order, no two of them alike."""
    used: set[tuple[str, ...]] = set()
    for sentence in sorted(sentences(), key=lambda text: hashlib.sha256(text.encode()).digest()):
        words = words_of(sentence)
        fits = RUN <= len(words) <= LONGEST and known.issuperset(words)
        if fits and _SPEAKABLE.fullmatch(sentence) and used.isdisjoint(runs_of(words)):
            used |= runs_of(words)
            yield words


def write_references(known: set[str]) -> None:
    chosen = choose_sentences(known)
    for name in SETS:
        spoken = enumerate(zip(cycle(VOICES), islice(chosen, SIZES[name])))
        lines = [f"{voice}-{name}{n:03} {' '.join(words)}" for n, (voice, words) in spoken]
        write_lines(DATA / name / "text", sorted(lines))


def recognise(decoder: Decoder, key: str, sentence: str, folder: Path) -> str:
    """Speak a sentence in the voice that its key names, and return its lattice in HTK's format."""
    audio, lattice = folder / f"{key}.wav", folder / f"{key}.slf"
    voice = key.split("-")[0]
    subprocess.run(["flite", "-voice", voice, "-t", sentence, "-o", audio], check=True)
    with wave.open(str(audio)) as samples:
        decoder.reinit_feat()
        decoder.start_utt()
        decoder.process_raw(samples.readframes(samples.getnframes()), full_utt=True)
        decoder.end_utt()
    decoder.get_lattice().write_htk(str(lattice))
    return lattice.read_text(encoding="utf-8")


def read_htk(text: str) -> tuple[list[Arc], int, int]:
    """The arcs, start and end of a lattice. pocketsphinx scores a node's word on leaving it."""
    rows = [
        dict(field.split("=", 1) for field in line.split())
        for line in text.splitlines()
        if not line.startswith("#")
    ]
    words = {int(row["I"]): re.sub("^!.*", "", row["W"]) for row in rows if "I" in row}
    start, last = (next(int(row[end]) for row in rows if end in row) for end in ("start", "end"))
    links = [(int(row["S"]), int(row["E"]), -float(row["a"])) for row in rows if "J" in row]
    links.append((last, len(words), 0.0))
    return [(a, b, words[a], cost) for a, b, cost in links], start, len(words)


def acceptor(htk: str, lm: Bigram, labels: dict[str, int]) -> Any:
    """A pruned, deterministic word acceptor, weighted by LM cost + acoustic cost / `LM_WEIGHT`."""
    arcs, start, end = read_htk(htk)
    leaving: dict[int, list[Arc]] = {}
    for arc in arcs:
        leaving.setdefault(arc[0], []).append(arc)
    fst = pywrapfst.VectorFst()
    states, queue = {(start, "<s>"): fst.add_state()}, [(start, "<s>")]
    fst.set_start(0)
    for state, (node, previous) in enumerate(queue):
        if node == end:
            fst.set_final(state, lm.cost(previous, "</s>"))
        for _, target, word, acoustic in leaving.get(node, []):
            if (reached := (target, word or previous)) not in states:
                states[reached] = fst.add_state()
                queue.append(reached)
            cost = acoustic / LM_WEIGHT + (lm.cost(previous, word) if word else 0.0)
            label = labels[word or "<eps>"]
            fst.add_arc(state, pywrapfst.Arc(label, label, cost, states[reached]))
    fst.prune(weight=BEAM).rmepsilon()
    return pywrapfst.determinize(fst, weight=BEAM).connect().minimize(delta=1e-3).topsort()


def compact_lattice(fst: Any, lm: Bigram, symbols: list[str]) -> Iterator[str]:
    """The lines of a Kaldi CompactLattice, with each weight split into graph and acoustic cost."""

    def split(weight: float, previous: str, word: str) -> str:
        graph = lm.cost(previous, word)
        return f"{graph:.3f},{(weight - graph) * LM_WEIGHT:.1f},"

    states, queue = {(fst.start(), "<s>"): 0}, [(fst.start(), "<s>")]
    for state, (node, previous) in enumerate(queue):
        for arc in fst.arcs(node):
            word = symbols[arc.ilabel]
            if (reached := (arc.nextstate, word)) not in states:
                states[reached] = len(queue)
                queue.append(reached)
            costs = split(float(arc.weight), previous, word)
            yield f"{state} {states[reached]} {arc.ilabel} {costs}"
        if math.isfinite(final := float(fst.final(node))):
            yield f"{state} {split(final, previous, '</s>')}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a directory for the LMs, audio and raw lattices")
    work = parser.parse_args().work
    symbols = write_models(work)
    labels = {word: label for label, word in enumerate(symbols)}
    if not all((DATA / name / "text").exists() for name in SETS):
        write_references(set(symbols))
    first_pass = work / "first-pass.arpa"
    lm, decoder = Bigram.read(first_pass), Decoder(lm=str(first_pass), loglevel="FATAL")
    for name in SETS:
        lines = []
        for reference in (DATA / name / "text").read_text(encoding="utf-8").splitlines():
            key, sentence = reference.split(maxsplit=1)
            fst = acceptor(recognise(decoder, key, sentence, work), lm, labels)
            lines += [f"{key} ", *compact_lattice(fst, lm, symbols), ""]
            print(key, flush=True)
        archive = "".join(f"{line}\n" for line in lines).encode()
        (DATA / name / "lat.1.gz").write_bytes(gzip.compress(archive, mtime=0))
        write_lines(DATA / name / "num_jobs", ["1"])


if __name__ == "__main__":
    main()
