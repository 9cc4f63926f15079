"""Compiling G.fst, as ``arpa2fst --disambig-symbol=#0`` does.

A state is a history that has extensions. One without any is bypassed, and its back-off cost moves
to the arcs that would enter it. The body of a vector FST is int32s: for each state its final cost
and an int64 number of arcs, then four numbers for each arc. It is larger than the model, and so is
made a block of histories at a time.
"""

from __future__ import annotations

from importlib.util import find_spec
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import (
    LN10,
    Doubles,
    Ids,
    Index,
    Links,
    Mask,
    Singles,
    link_type,
)
from kaldi_lmadapt.base.compute.kernels import AHEAD, inline, kernel, look_ahead
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import open_output
from kaldi_lmadapt.base.progress import progress
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS
from kaldi_lmadapt.kaldi.fst_file import Fst, parse_fst
from kaldi_lmadapt.kaldi.openfst import pack_header
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import START

from .word_ids import Labelled

_ILABEL_SORTED = 0x10000000
_LARGEST_FOR_OPENFST = 1 << 26

# The places of the fields, and the sizes, in int32s.
_FINAL, _ARC_COUNT, _ARC_COUNT_HIGH, _STATE_SIZE = range(4)
_INPUT, _OUTPUT, _COST, _DEST, _ARC_SIZE = range(5)


class _Ngrams(NamedTuple):
    """The arrays of a `Labelled` model, in a form that a kernel can take."""

    child: Links
    word: Ids
    suffix: Links
    logp: Singles
    bow: Singles
    labels: Ids
    listed: Mask


class _States(NamedTuple):
    """For each history: the state that serves it, and the log10 weight of backing off to there."""

    number: Links
    bypass: Doubles
    is_state: Mask


class _Body(NamedTuple):
    """Two views of the same memory."""

    ints: Ids
    floats: Singles


class SerialisedFst:
    """A grammar whose bytes are made on demand."""

    def __init__(self, labelled: Labelled, backoff_label: int) -> None:
        self._labelled, self._backoff_label = labelled, backoff_label
        self._states, self.states, self.arcs = _states_of(labelled.model, labelled.listed)
        self.start = START if labelled.model.order > 1 else 0

    def header(self) -> bytes:
        return pack_header("standard", self.start, self.states, self.arcs, _ILABEL_SORTED)

    def blocks(self) -> list[range]:
        """Consecutive histories. The root and the start state are each alone."""
        levels = self._labelled.model.structure.blocks()
        cuts = {0, self.start + 1, *(block.histories.stop for block in chain(*levels))}
        return [range(low, high) for low, high in pairwise(sorted(cuts))]

    def body(self, histories: range) -> Ids:
        """The states of a block."""
        labelled, model = self._labelled, self._labelled.model
        trie, low, high = model.trie, histories.start, histories.stop
        nodes = labelled.extensions(np.arange(low, high))[1]
        most = (_STATE_SIZE + _ARC_SIZE) * len(histories) + _ARC_SIZE * len(nodes)
        ints = np.empty(most, np.int32)
        ngrams = _Ngrams(
            child=trie.child,
            word=trie.word,
            suffix=trie.suffix,
            logp=model.logp,
            bow=model.bow,
            labels=labelled.labels,
            listed=labelled.listed,
        )
        body = _Body(ints, ints.view(np.float32))
        return ints[: _fill(ngrams, self._states, self._backoff_label, nodes, body, low, high)]

    def to_bytes(self) -> bytes:
        bodies = ordered_map(self.body, self.blocks())
        return b"".join([self.header(), *(body.data for body in bodies)])

    def to_fst(self) -> Fst:
        return parse_fst(self.to_bytes(), "the new grammar")[0]


def serialise(labelled: Labelled, backoff_label: int) -> SerialisedFst:
    return SerialisedFst(labelled, backoff_label)


def count_states_and_arcs(model: BackoffModel) -> tuple[int, int]:
    """Those of the model's grammar, if none of its words is dropped."""
    return _states_of(model, ~model.implied)[1:]


def _states_of(model: BackoffModel, listed: Mask) -> tuple[_States, int, int]:
    """Also the numbers of states and of arcs."""
    trie, size = model.trie, model.trie.histories
    states = _States(np.empty(size, link_type(size)), np.zeros(size), np.empty(size, bool))
    count, arcs = _number_states(trie.child, trie.word, trie.suffix, model.bow, listed, states)
    return states, count, arcs


def write_fst(fst: SerialisedFst, path: PathLike, *, through_openfst: bool = True) -> None:
    """Write the binary FST. The bytes are complete, but OpenFst reads and rewrites them.

    That is left out where pywrapfst is not installed, and for a large FST, where it would take
    longer than all the rest, and several times the memory.
    """
    size = np.int32().itemsize * (_STATE_SIZE * fst.states + _ARC_SIZE * fst.arcs)
    with open_output(path) as sink:
        if through_openfst and size <= _LARGEST_FOR_OPENFST and find_spec("pywrapfst"):
            import pywrapfst

            sink.write(pywrapfst.Fst.read_from_string(fst.to_bytes()).write_to_string())
        else:
            sink.write(fst.header())
            blocks = progress(fst.blocks(), "writing the FST", "blocks")
            sink.write_each(lambda block: fst.body(block).view(np.uint8).data, blocks)


def write_text_fst(fst: SerialisedFst, path: PathLike) -> None:
    """Write the AT&T text form, with numeric labels and the start state first, as k2 reads it."""
    # k2 takes state 0 for the start, whichever comes first. So the first two may change places.
    blocks = fst.blocks()
    blocks[0], blocks[fst.start] = blocks[fst.start], blocks[0]
    state = 0
    with open_output(path) as sink:
        for body in ordered_map(fst.body, blocks):
            costs, lines, at = body.view(np.float32), [], 0
            while at < len(body):
                first = at + _STATE_SIZE
                end = first + _ARC_SIZE * int(body[at + _ARC_COUNT])
                columns = (
                    body[first + _DEST : end : _ARC_SIZE],
                    body[first + _INPUT : end : _ARC_SIZE],
                    body[first + _OUTPUT : end : _ARC_SIZE],
                    costs[first + _COST : end : _ARC_SIZE],
                )
                for dest, i, o, cost in zip(*(each.tolist() for each in columns), strict=True):
                    dest = dest if dest > fst.start else fst.start - dest
                    lines.append(f"{state}\t{dest}\t{i}\t{o}\t{cost:.7g}\n")
                if costs[at + _FINAL] < np.inf:
                    lines.append(f"{state}\t{costs[at + _FINAL]:.7g}\n")
                at, state = end, state + 1
            sink.write("".join(lines).encode())


@kernel
def _number_states(
    child: Links, word: Ids, suffix: Links, bow: Singles, listed: Mask, states: _States
) -> tuple[int, int]:
    count = arcs = 0
    for history in range(len(states.number)):
        is_state = history <= START
        for node in range(child[history], child[history + 1]):
            is_state |= listed[node]
            arcs += listed[node] and word[node] > EOS
        states.is_state[history] = is_state
        if is_state:
            states.number[history] = count
            count += 1
        else:
            states.number[history] = states.number[suffix[history]]
            states.bypass[history] = states.bypass[suffix[history]] + bow[history]
    return count, arcs + count - 1  # Each state but the root has a back-off arc.


@kernel
def _fill(
    ngrams: _Ngrams,
    states: _States,
    backoff_label: int,
    nodes: Index,
    body: _Body,
    low: int,
    high: int,
) -> int:
    """Write the states of the histories from `low` to `high`, and return their size.

    `nodes` are their extensions, each history's in order of label.
    """
    start, first = 0, ngrams.child[low]
    for history in range(low, high):
        look_ahead(states.number, ngrams.suffix, history + AHEAD)
        look_ahead(states.bypass, ngrams.suffix, history + AHEAD)
        if not states.is_state[history]:
            continue
        body.floats[start + _FINAL] = np.inf
        at = backoff_at = start + _STATE_SIZE
        for place in range(ngrams.child[history], ngrams.child[history + 1]):
            look_ahead(states.number, ngrams.suffix, place + AHEAD)
            look_ahead(states.bypass, ngrams.suffix, place + AHEAD)
            node = nodes[place - first]
            if not ngrams.listed[node] or ngrams.word[node] == BOS:
                continue
            if ngrams.word[node] == EOS:
                body.floats[start + _FINAL] = -LN10 * ngrams.logp[node]
                continue
            label = ngrams.labels[ngrams.word[node]]
            # An n-gram of the highest order is no history, so it leads to its suffix.
            target = node if node < len(states.number) else ngrams.suffix[node]
            # The arcs that sort after the back-off arc leave room for it.
            room = _ARC_SIZE if history > 0 and label > backoff_label else 0
            _put_arc(body, at + room, label, label, ngrams.logp[node], states, target)
            at += _ARC_SIZE
            backoff_at = backoff_at if room else at

        if history > 0:
            shorter = ngrams.suffix[history]
            _put_arc(body, backoff_at, backoff_label, 0, ngrams.bow[history], states, shorter)
            at += _ARC_SIZE
        body.ints[start + _ARC_COUNT] = (at - start - _STATE_SIZE) // _ARC_SIZE
        body.ints[start + _ARC_COUNT_HIGH] = 0
        start = at
    return start


@inline
def _put_arc(
    body: _Body, at: int, ilabel: int, olabel: int, log10: float, states: _States, history: int
) -> None:
    """An arc to the state that serves a history."""
    body.ints[at + _INPUT] = ilabel
    body.ints[at + _OUTPUT] = olabel
    body.floats[at + _COST] = -LN10 * (log10 + states.bypass[history])
    body.ints[at + _DEST] = states.number[history]
