"""The back-off language model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Ids, Index, Links, Mask, Singles
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.corpus.token_scorer import TokenScorer
from kaldi_lmadapt.corpus.vocabulary import Vocabulary

from .queries import NEVER as NEVER
from .queries import LanguageModel as LanguageModel
from .sweeps import BackoffStructure, Block, SweepStep
from .trie import START, Trie, separated
from .trie_sets import closed, needed_for, subset, union


def score_rows(model: TokenScorer, rows: Ids) -> Doubles:
    """log10 p of the last word of each row given the others, padded on the left with -1."""
    step = rows.shape[1] + 1
    return model.score_tokens(separated(rows))[step - 1 :: step]


@dataclass(frozen=True, eq=False)
class BackoffModel(LanguageModel):
    """A `LanguageModel` that has an ARPA form. `ngram_counts` has its size at each order.

    ``p(w|h)`` is the entry ``hw`` if there is one, and otherwise ``bow(h) · p(w|h')``.

    `logp` has an element for each node of the trie and `bow` for each history; both are float32
    and log10, as in an ARPA file. An `implied` node is there only to close the trie. It holds
    its backed-off value, and is neither written nor counted. The unknown word of a model with a
    closed vocabulary is implied too.
    """

    vocabulary: Vocabulary
    trie: Trie
    logp: Singles
    bow: Singles
    implied: Mask

    @property
    def order(self) -> int:
        return self.trie.order

    @property
    def structure(self) -> BackoffStructure:
        return BackoffStructure.from_trie(self.trie)

    @property
    def ngram_counts(self) -> list[int]:
        """The number of n-grams of each order, as in the ARPA header."""
        levels = [self.implied[self.trie.level(k)] for k in range(1, self.order + 1)]
        counts = [len(level) - int(np.count_nonzero(level)) for level in levels]
        return [count for count in counts if count]

    @property
    def unigrams(self) -> Doubles:
        """Each word's probability after no history."""
        return self.probabilities(self.trie.level(1))

    def __repr__(self) -> str:
        return f"BackoffModel(ngram_counts={self.ngram_counts})"

    def score_tokens(self, tokens: Ids) -> Doubles:
        scores = np.empty(len(tokens))
        trie = self.trie
        _score(trie.child, trie.suffix, self.logp, self.bow, *trie.walk(tokens), scores)
        return scores

    def probabilities(self, nodes: slice | Index, power: float = 1.0) -> Doubles:
        """Those of nodes in increasing order, raised to a power. ``<s>`` and the root have 0."""
        prob = _exp10(self.logp[nodes], power)
        first = range(len(self.logp))[nodes] if isinstance(nodes, slice) else nodes
        prob[: sum(node <= START for node in first[: START + 1])] = 0.0
        return prob

    def backoffs(self, histories: slice | Index, power: float = 1.0) -> Doubles:
        """The back-off weights of histories in increasing order, likewise. The root has 0."""
        backoff = _exp10(self.bow[histories], power)
        first = range(len(self.bow))[histories] if isinstance(histories, slice) else histories
        backoff[: sum(history == 0 for history in first[:1])] = 0.0
        return backoff

    def linear(self, power: float = 1.0) -> tuple[Doubles, Doubles]:
        """All the probabilities and back-off weights, which take more room than the model."""
        return self.probabilities(slice(None), power), self.backoffs(slice(None), power)

    def reindexed(self, trie: Trie, places: Links) -> BackoffModel:
        """The same model on a larger trie, in which its nodes have the given places."""
        logp, implied = np.full(len(trie), np.nan, np.float32), np.ones(len(trie), bool)
        bow = np.zeros(trie.histories, np.float32)
        logp[places], implied[places] = self.logp, self.implied
        bow[places[: len(self.bow)]] = self.bow
        model = BackoffModel(self.vocabulary, trie, logp, bow, implied)
        model.fill_gaps()
        return model

    def fill_gaps(self) -> None:
        """Finish a model under construction: each NaN in `logp` takes its backed-off value."""

        def fill(block: Block) -> None:
            low, high = block.histories.start, block.histories.stop
            _fill(self.trie.child, self.trie.suffix, self.bow, self.logp, low, high)

        self.structure.by_level(fill)

    def covering(self, other: Trie) -> tuple[BackoffModel, Index]:
        """The same model with the nodes of another trie added, and the places of those."""
        places = (slot := ModelSlot(self)).add_nodes(other)
        return slot.model, places

    def subset(self, keep: Mask) -> BackoffModel:
        """Drop the nodes outside a closed choice, and leave all values as they are."""
        if keep.all():
            return self
        trie = subset(self.trie, keep)
        bow = self.bow[keep[: len(self.bow)]][: trie.histories]
        return BackoffModel(self.vocabulary, trie, self.logp[keep], bow, self.implied[keep])

    def cut_for(self, tokens: Ids) -> BackoffModel:
        """A part of the model that is right for every word after the tokens' histories."""
        return self.subset(needed_for(self.trie, tokens))

    def with_explicit_ngrams(self, nodes: Index | Mask | slice = slice(0)) -> BackoffModel:
        """The same model with these nodes, and every listed node's prefixes, no longer implied.

        A node that is new brings its suffixes too, since some readers need them.
        """
        if not self.implied.any():
            return self
        listed = np.zeros(len(self.trie), bool)
        listed[nodes] = self.implied[nodes]
        listed = closed(self.trie, listed) if listed.any() else listed
        listed |= ~self.implied
        listed = closed(self.trie, listed, suffixes=False)
        return replace(self, implied=np.logical_not(listed, out=listed))

    def kenlm_compatible(self) -> BackoffModel:
        """The same model, with its implied suffixes listed if they are too many for KenLM.

        KenLM adds them too, but its tables have room for only half as many as are listed.
        """
        for order in range(2, self.order):
            level = self.implied[self.trie.level(order)]
            implied = np.count_nonzero(level)
            if implied and len(level) >= 3 * (len(level) - implied) // 2:
                return self.with_all_suffixes()
        return self

    def with_all_suffixes(self) -> BackoffModel:
        return self.with_explicit_ngrams(slice(self.trie.starts[2], None))

    def normalised(self) -> BackoffModel:
        """Divide each history's distribution by its total."""
        return from_masses(self, self.masses_in)

    def masses_in(self, block: Block) -> tuple[Doubles, Doubles]:
        return self.probabilities(block.entries), self.backoffs(block.histories)

    def with_solved_backoffs(self) -> BackoffModel:
        """The same entries, with the back-off weights that make each history sum to one."""
        return from_entries(self, lambda block: self.probabilities(block.entries))


@dataclass(eq=False)
class ModelSlot:
    """Holds a model for several functions, which must not keep a reference of their own.

    A model never changes, so a step such as `add_nodes` makes a new one. The old one's arrays are
    then freed as their successors are made, unless the user still has it.
    """

    model: BackoffModel

    def add_nodes(self, other: Trie) -> Index:
        """Add the nodes of a trie, which changes no probability. Returns their places."""
        trie, own, places = union(self.model.trie, other)
        if len(trie) > len(self.model.trie):
            self.model = replace(self.model, trie=trie)  # The old trie goes first.
            self.model = self.model.reindexed(trie, own)
        return places.astype(np.int64)

    def take(self) -> BackoffModel:
        """Hand the model on, and leave the slot empty."""
        model = self.model
        del self.model
        return model


def empty_model(vocabulary: Vocabulary, trie: Trie, implied: Mask | None = None) -> BackoffModel:
    """A model whose values are yet to be filled in. They take no memory until they are."""
    logp, bow = np.zeros(len(trie), np.float32), np.zeros(trie.histories, np.float32)
    logp[0] = NEVER
    implied = np.zeros(len(trie), bool) if implied is None else implied
    return BackoffModel(vocabulary, trie, logp, bow, implied)


def from_masses(
    shape: BackoffModel, masses: Callable[[Block], tuple[Doubles, Doubles]], *, reuse: bool = False
) -> BackoffModel:
    """Normalise a back-off function on the nodes of `shape`, a block at a time.

    `masses` gives a block's masses and back-off weights, shorter histories first. With `reuse`,
    the block's values in `shape` are then overwritten by the result's.
    """
    model = shape if reuse else empty_model(shape.vocabulary, shape.trie, shape.implied)
    return _normalise_into(model, lambda step: masses(step.block))


def from_ratios(
    empty: BackoffModel, ratios: Callable[[Block], tuple[Doubles, Doubles]]
) -> BackoffModel:
    """Fill in a model like `from_masses`, from each longer n-gram's mass over its suffix's."""

    def masses(step: SweepStep) -> tuple[Doubles, Doubles]:
        mass, backoff = ratios(step.block)
        if step.block.histories.start:
            mass *= step.shorter.mass.take(empty.trie.suffix[step.block.entries])
        return mass, backoff

    return _normalise_into(empty, masses)


def _normalise_into(
    model: BackoffModel, masses: Callable[[SweepStep], tuple[Doubles, Doubles]]
) -> BackoffModel:
    def normalise(step: SweepStep) -> None:
        own, histories = step.own, step.block.histories
        own.mass[:], own.backoff[:] = masses(step)
        step.add_up()
        backoff = own.backoff
        if histories.start:
            backoff = backoff * step.shorter.total[step.structure.back[histories]] / own.total
        _store(model, step.block, own.mass / step.block.spread(model.trie, own.total), backoff)

    model.structure.by_blocks(normalise, "normalising")
    return model


def from_entries(
    shape: BackoffModel, probabilities: Callable[[Block], Doubles], *, reuse: bool = False
) -> BackoffModel:
    """Like `from_masses`, for entries' probabilities, which back-off weights complete."""
    model = shape if reuse else empty_model(shape.vocabulary, shape.trie, shape.implied)

    def complete(step: SweepStep) -> None:
        step.own.mass[:] = probabilities(step.block)
        if step.block.entries.start == START and step.block.size:
            step.own.mass[0] = 0.0
        step.solve_backoffs(shape.implied)
        _store(model, step.block, step.own.mass, step.own.backoff)

    shape.structure.by_blocks(complete, "finding back-off weights")
    return model


def _store(model: BackoffModel, block: Block, prob: Doubles, backoff: Doubles) -> None:
    model.logp[block.entries] = log10_of(prob)
    model.bow[block.histories] = log10_of(backoff) if block.histories.start else 0.0


def from_probabilities(
    vocabulary: Vocabulary, trie: Trie, prob: Doubles, implied: Mask | None = None
) -> BackoffModel:
    """`from_entries` for probabilities that are all at hand."""
    shape = empty_model(vocabulary, trie, implied)
    return from_entries(shape, lambda block: prob[block.entries], reuse=True)


def from_backoffs(
    vocabulary: Vocabulary, trie: Trie, prob: Doubles, backoff: Doubles
) -> BackoffModel:
    """Store probabilities and back-off weights that sum to one already."""
    bow = log10_of(backoff)
    bow[0] = 0.0
    return BackoffModel(vocabulary, trie, log10_of(prob), bow, np.zeros(len(trie), bool))


def _exp10(logs: Singles, power: float) -> Doubles:
    values = np.empty(len(logs))

    def convert(low: int, high: int) -> None:
        np.multiply(logs[low:high], LN10 * power, out=values[low:high], dtype=np.float64)
        np.exp(values[low:high], out=values[low:high])

    over_ranges(convert, 0, len(logs))
    return values


def log10_of(values: Doubles) -> Singles:
    logs = np.empty(len(values), np.float32)

    def convert(low: int, high: int) -> None:
        logs[low:high] = np.log10(np.maximum(values[low:high], 10.0**NEVER))

    over_ranges(convert, 0, len(values))
    return logs


@kernel
def _score(
    child: Links,
    suffix: Links,
    logp: Singles,
    bow: Singles,
    history: Index,
    entry: Index,
    scores: Doubles,
) -> None:
    for i in range(len(scores)):
        scores[i] = 0.0
        if entry[i] > START:
            scores[i] = logp[entry[i]]
            state = history[i]
            while entry[i] < child[state]:
                scores[i] += bow[state]
                state = suffix[state]


@kernel
def _fill(child: Links, suffix: Links, bow: Singles, logp: Singles, low: int, high: int) -> None:
    for history in range(low, high):
        for node in range(child[history], child[history + 1]):
            if logp[node] != logp[node]:
                logp[node] = bow[history] + logp[suffix[node]]
