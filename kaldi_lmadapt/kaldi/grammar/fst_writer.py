"""Compiling G.fst, as ``arpa2fst --disambig-symbol=#0`` does.

A state is a history that has extensions. One without any is bypassed, and its back-off cost moves
to the arcs that would enter it. The file is serialised in bulk, as int32s: for each state its
final cost and an int64 number of arcs, then (input, output, cost, destination) for each arc.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Ids, Index, Mask, Singles, offsets_of
from kaldi_lmadapt.base.compute.kernels import AHEAD, kernel, look_ahead
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import open_output
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS
from kaldi_lmadapt.kaldi.openfst import pack_header
from kaldi_lmadapt.ngram.trie import START

from .word_ids import Labelled

_ILABEL_SORTED = 0x10000000
_LARGEST_FOR_OPENFST = 1 << 26


@dataclass(frozen=True, eq=False)
class Serialised:
    """State ``s`` is ``body[offsets[s] : offsets[s + 1]]``."""

    start: int
    offsets: Index
    body: Ids


def serialise(labelled: Labelled, backoff_label: int) -> Serialised:
    model, trie = labelled.model, labelled.model.trie
    state, size = np.zeros((2, trie.histories), np.int64)
    toll = np.zeros(trie.histories)
    _number_states(
        trie.child, trie.word, trie.suffix, model.bow, labelled.listed, state, toll, size
    )
    histories = np.flatnonzero(size)
    offsets = offsets_of(size[histories])
    body = np.empty(offsets[-1], np.int32)
    fill = partial(
        _fill,
        trie.child,
        trie.word,
        trie.suffix,
        model.logp,
        model.bow,
        labelled.label,
        labelled.listed,
        labelled.ordered,
        backoff_label,
        state,
        toll,
        histories,
        offsets,
        body,
        body.view(np.float32),
    )
    over_ranges(fill, 0, len(histories), 1 << 15)
    return Serialised(int(state[START]) if trie.order > 1 else 0, offsets, body)


def write_fst(fst: Serialised, path: PathLike) -> None:
    """Write the binary FST. The bytes are a whole one already, but OpenFst gets the last word.

    That is left out where pywrapfst is not installed, and for a large FST, where it would take
    longer than all the rest, and three times the memory.
    """
    states = len(fst.offsets) - 1
    arcs = (len(fst.body) - 3 * states) // 4
    header = pack_header("standard", fst.start, states, arcs, _ILABEL_SORTED)
    pieces: list[bytes | memoryview] = [header, fst.body.data]
    if fst.body.nbytes <= _LARGEST_FOR_OPENFST and find_spec("pywrapfst"):
        import pywrapfst

        pieces = [pywrapfst.Fst.read_from_string(b"".join(pieces)).write_to_string()]
    with open_output(path) as sink:
        for piece in pieces:
            sink.write(piece)


def write_text_fst(fst: Serialised, path: PathLike) -> None:
    """Write the AT&T text form, with numeric labels and the start state first, as k2 reads it."""
    states, costs = len(fst.offsets) - 1, fst.body.view(np.float32)
    # k2 takes state 0 for the start, whichever comes first.
    number = np.arange(states)
    number[[0, fst.start]] = fst.start, 0

    def block(low: int) -> bytes:
        lines = []
        for new, old in enumerate(number[low : low + 4096].tolist(), low):
            at, end = fst.offsets[old], fst.offsets[old + 1]
            columns = (
                number[fst.body[at + 6 : end : 4]],
                fst.body[at + 3 : end : 4],
                fst.body[at + 4 : end : 4],
                costs[at + 5 : end : 4],
            )
            arcs = zip(*(column.tolist() for column in columns), strict=True)
            lines += [f"{new}\t{dest}\t{i}\t{o}\t{cost:.7g}\n" for dest, i, o, cost in arcs]
            if costs[at] < np.inf:
                lines.append(f"{new}\t{costs[at]:.7g}\n")
        return "".join(lines).encode()

    with open_output(path) as sink:
        sink.write_each(block, range(0, states, 4096))


@kernel
def _number_states(
    child: Index,
    word: Ids,
    suffix: Index,
    bow: Singles,
    listed: Mask,
    state: Index,
    toll: Doubles,
    size: Index,
) -> None:
    states = 0
    for history in range(len(state)):
        arcs, real = 1 if history else 0, history <= START
        for node in range(child[history], child[history + 1]):
            real |= listed[node]
            arcs += listed[node] and word[node] > EOS
        if real:
            state[history], size[history] = states, 3 + 4 * arcs
            states += 1
        else:
            state[history] = state[suffix[history]]
            toll[history] = toll[suffix[history]] + bow[history]


@kernel
def _fill(
    child: Index,
    word: Ids,
    suffix: Index,
    logp: Singles,
    bow: Singles,
    label: Ids,
    listed: Mask,
    ordered: Index,
    backoff_label: int,
    state: Index,
    toll: Doubles,
    histories: Index,
    offsets: Index,
    body: Ids,
    costs: Singles,
    low: int,
    high: int,
) -> None:
    for i in range(low, high):
        history, at = histories[i], offsets[i] + 3
        costs[at - 3], body[at - 2], body[at - 1] = np.inf, (offsets[i + 1] - at) // 4, 0
        backoff_at = at
        for place in range(child[history], child[history + 1]):
            look_ahead(state, suffix, place + AHEAD)
            look_ahead(toll, suffix, place + AHEAD)
            node = ordered[place]
            if listed[node] and word[node] == EOS:
                costs[offsets[i]] = -LN10 * logp[node]
            elif listed[node] and word[node] != BOS:
                # Arcs with larger labels leave a gap for the back-off arc.
                after = history > 0 and label[node] > backoff_label
                to = at + 4 if after else at
                target = node if node < len(state) else suffix[node]
                body[to], body[to + 1], body[to + 3] = label[node], label[node], state[target]
                costs[to + 2] = -LN10 * (logp[node] + toll[target])
                at += 4
                backoff_at = backoff_at if after else at
        if history:
            at, target = backoff_at, suffix[history]
            body[at], body[at + 1], body[at + 3] = backoff_label, 0, state[target]
            costs[at + 2] = -LN10 * (bow[history] + toll[target])
