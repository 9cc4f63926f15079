"""Recovering the back-off model that a grammar FST was compiled from.

A state stands for a history. It has an arc for each word listed after that history, a final cost
for ``</s>``, and a back-off arc. The root is the empty history, and has no back-off arc.

The file does not name the histories, but they follow from the arcs. Take the arc for a word ``w``
out of the state of ``h``, and let ``shorter`` be where ``w`` leads once ``h`` has backed off.

* If the arc leads to ``shorter`` too, then ``hw`` is an n-gram with no state of its own.
* If it leads to a state that backs off to ``shorter``, that is the state of ``hw``.
* If it leads anywhere else, the FST is no back-off model.

So the n-grams are listed one order at a time, from the root. A state that several histories share,
as after minimising, is listed once for each. Where the compiler removed a state that had only a
back-off arc, that arc's cost stays in the n-grams that led to it: every sentence scores the same.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Ids, Index, Mask, Singles, spans
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus.vocabulary import UNKNOWN_SPELLINGS
from kaldi_lmadapt.kaldi.fst_file import Fst
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.formats.builder import ModelBuilder
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import MAX_ORDER

from .fst_symbols import MARKERS

_NONE = -1
_LARGEST_COST = 1e29  # Stands for infinity, so that sums of costs stay numbers.
# Minimising a real LM merges far fewer arcs. A loop among histories would multiply without end.
_NGRAMS_PER_ARC, _SPARE_NGRAMS = 20, 100_000
# Pushing leaves each state a way out that costs nothing, to within OpenFst's rounding.
_FREE_COST, _FREE_SHARE = 1e-3, 0.9


@dataclass(frozen=True, eq=False)
class _Automaton:
    """A grammar in which the markers are words: the root has an arc for ``<s>`` to the start, and
    a final cost is an arc for ``</s>`` to the root. Back-off arcs are kept apart, by state.

    The arcs are sorted by `key`, which is the source state and then the label.
    """

    root: int
    key: Index
    cost: Singles
    dest: Ids
    backoff: Ids
    backoff_cost: Singles

    def arcs_of(self, states: Ids) -> tuple[Index, Index]:
        """The arcs of some states, and for each the place of its state among those."""
        first, end = (np.searchsorted(self.key, _key(states + step, 0)) for step in (0, 1))
        return spans(first, end - first), np.repeat(np.arange(len(states)), end - first)

    def labels(self, arcs: Index) -> Ids:
        return self.key[arcs].astype(np.int32)  # The low half.

    def after_backing_off(self, states: Ids, labels: Ids) -> Ids:
        """Where each word leads from the back-off state, which may have to back off in turn."""
        reached = np.full(len(states), self.root, np.int32)
        waiting, states = np.arange(len(states)), self.backoff[states]
        while len(waiting):
            waiting, states = waiting[states != _NONE], states[states != _NONE]
            wanted = _key(states, labels[waiting])
            arcs = np.minimum(np.searchsorted(self.key, wanted), len(self.key) - 1)
            found = self.key[arcs] == wanted
            reached[waiting[found]] = self.dest[arcs[found]]
            waiting, states = waiting[~found], self.backoff[states[~found]]
        return reached


def backoff_arcs(fst: Fst, lang: Lang) -> Mask:
    """The arcs that give no word: their output is epsilon, or ``#0`` in an acceptor."""
    return (fst.olabel == 0) | (fst.olabel == lang.labels.get("#0", 0))


def model_of_fst(fst: Fst, lang: Lang, path: PathLike, defects: Defects) -> BackoffModel:
    """The model of a grammar whose output labels are the ids of `lang`."""
    words = _words_by_label(fst, lang, path)
    grammar = _automaton(fst, lang, path)
    orders = _list_ngrams(grammar, path)

    rows, logp, bow = orders.pop(0)
    unigrams = rows[:, 0]
    listed = [words[label] for label in unigrams.tolist()]
    if lang.oov in listed and set(listed).isdisjoint(UNKNOWN_SPELLINGS):
        # An unknown word such as <SPOKEN_NOISE>; compiling maps it back.
        listed[listed.index(lang.oov)] = "<unk>"
    builder = ModelBuilder(listed, logp, bow, defects)
    ids = np.full(len(words), -1, np.int32)
    ids[unigrams] = builder.vocabulary.ids(listed, -1)
    while orders:
        rows, logp, bow = orders.pop(0)
        builder.add_order([builder.locate(ids[rows], logp, bow)])
    model = builder.finish()
    if "unnormalised" in defects.found and _is_pushed(grammar):
        raise _refusal(path, "its costs are not probabilities; they are missing, or were pushed")
    return model


def _words_by_label(fst: Fst, lang: Lang, path: PathLike) -> list[str]:
    """The symbols, followed by the two labels that `_Automaton` has for the markers."""
    named = np.array([bool(word) for word in lang.symbols])
    named[0] = True
    if fst.olabel.max(initial=0) >= len(named) or not named[fst.olabel].all():
        cause = f"it has word ids that the symbol table in {lang.table} lacks"
        raise bad_file(path, cause, "Put the words.txt that it was compiled with beside it")
    return [*lang.symbols, *MARKERS]


def _automaton(fst: Fst, lang: Lang, path: PathLike) -> _Automaton:
    source = np.repeat(np.arange(fst.states, dtype=np.int32), np.diff(fst.first))
    cost = np.clip(fst.cost, -_LARGEST_COST, _LARGEST_COST)
    backs_off = backoff_arcs(fst, lang)
    if (np.diff(source[backs_off]) == 0).any():
        raise _refusal(path, "a state has several arcs that give no word")
    backoff, backoff_cost = np.full(fst.states, _NONE, np.int32), np.zeros(fst.states, np.float32)
    backoff[source[backs_off]] = fst.dest[backs_off]
    backoff_cost[source[backs_off]] = cost[backs_off]

    # Without --disambig-symbol, arpa2fst keeps the markers on arcs.
    begins, ends = (~backs_off & (fst.olabel == lang.labels.get(word, 0)) for word in MARKERS)
    final = np.maximum(fst.final, -_LARGEST_COST)
    if ends.any():
        before_end = np.full(fst.states, np.inf, np.float32)
        before_end[source[ends]] = cost[ends] + np.minimum(final[fst.dest[ends]], _LARGEST_COST)
        final = before_end
    start = _start(fst, begins | backs_off)
    root = _root(start, backoff, path)

    is_word, finals = ~(backs_off | begins | ends), np.flatnonzero(final < np.inf)
    begin_label, end_label = len(lang.symbols), len(lang.symbols) + 1
    keys = _key(source[is_word], fst.olabel[is_word]), _key(finals, end_label)
    key = np.concatenate([*keys, _key(np.array([root]), begin_label)])
    cost = np.concatenate([cost[is_word], final[finals], [_LARGEST_COST]], dtype=np.float32)
    dest = np.concatenate([fst.dest[is_word], np.full(len(finals), root), [start]], dtype=np.int32)
    order = np.argsort(key, kind="stable")
    key = key[order]
    if (key[1:] == key[:-1]).any():
        raise _refusal(path, "a state has several arcs for one word")
    return _Automaton(root, key, cost[order], dest[order], backoff, backoff_cost)


def _key(states: Ids | Index, labels: Ids | int) -> Index:
    return states.astype(np.int64) << 32 | labels


def _start(fst: Fst, gives_no_word: Mask) -> int:
    """The state of ``<s>``: the start state, unless all that does is to lead to another."""
    first, end = fst.first[fst.start : fst.start + 2]
    leads_on = end - first == 1 and gives_no_word[first] and fst.final[fst.start] == np.inf
    return int(fst.dest[first]) if leads_on else fst.start


def _root(state: int, backoff: Ids, path: PathLike) -> int:
    for _ in range(MAX_ORDER):
        if backoff[state] == _NONE:
            return state
        state = int(backoff[state])
    raise _refusal(path, "its back-off arcs never reach a state for the unigrams")


def _list_ngrams(grammar: _Automaton, path: PathLike) -> list[tuple[Ids, Singles, Singles]]:
    """For each order, the n-grams as rows of labels, and their log10 values and back-offs."""
    orders: list[tuple[Ids, Singles, Singles]] = []
    histories, states = np.empty((1, 0), np.int32), np.array([grammar.root], np.int32)
    sizes = np.bincount(grammar.key >> 32, minlength=len(grammar.backoff))
    budget = _NGRAMS_PER_ARC * len(grammar.key) + _SPARE_NGRAMS
    while count := int(sizes[states].sum()):
        budget -= count
        if budget < 0 or len(orders) == MAX_ORDER:
            raise _refusal(path, "a word's cost depends on more than the last few words")
        arcs, owner = grammar.arcs_of(states)
        labels, dest = grammar.labels(arcs), grammar.dest[arcs]
        shorter = grammar.after_backing_off(states[owner], labels)
        has_state = dest != shorter
        if (grammar.backoff[dest[has_state]] != shorter[has_state]).any():
            raise _refusal(path, "a word leads to a state that does not back off as its history's")
        rows = np.column_stack([histories[owner], labels])
        histories, states = rows[has_state], dest[has_state]
        cost = grammar.cost[arcs].astype(np.float64)
        backoff_cost = np.where(has_state, grammar.backoff_cost[dest], 0.0).astype(np.float64)
        if not sizes[states].any():  # The highest order has no place for back-off weights.
            cost, backoff_cost = cost + backoff_cost, np.zeros(len(cost))
        orders.append((rows, _log10(cost), _log10(backoff_cost)))
    return orders


def _log10(costs: Doubles) -> Singles:
    return (0.0 - costs / LN10).astype(np.float32)


def _is_pushed(grammar: _Automaton) -> bool:
    """Whether the cheapest way out of nearly every state is free."""
    states, first = np.unique(grammar.key >> 32, return_index=True)
    cheapest = np.minimum.reduceat(grammar.cost, first)
    backing_off = np.where(grammar.backoff[states] == _NONE, np.inf, grammar.backoff_cost[states])
    return bool(np.mean(np.abs(np.minimum(cheapest, backing_off)) < _FREE_COST) > _FREE_SHARE)


def _refusal(path: PathLike, reason: str) -> LmAdaptError:
    cause = f"this FST is not a back-off n-gram model ({reason})"
    return bad_file(path, cause, "Give the ARPA file, or a G.fst or Gr.fst compiled from one")
