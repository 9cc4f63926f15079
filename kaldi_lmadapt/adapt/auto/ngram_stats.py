"""What the background and the in-domain text each say of every n-gram, on one trie."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Singles
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.estimate.kneser_ney import adjusted_counts, kneser_ney
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import Trie
from kaldi_lmadapt.ngram.trie_sets import union

from .class_ngrams import ClassNgram, WordClasses, likely_ngrams, score_nodes


@dataclass(frozen=True, eq=False)
class NgramStats:
    """`domain` is the text's Kneser-Ney model, and `adjusted` the counts that it used.

    `spread` is the number of recordings that an n-gram occurs in, `weight` how often each history
    is the longest match in the text, and `class_logp` a row for each class model.
    """

    background: BackoffModel
    domain: BackoffModel
    classes: list[ClassNgram]
    class_logp: Singles
    count: Singles
    adjusted: Singles
    spread: Singles
    weight: Doubles
    parent: Index

    @property
    def trie(self) -> Trie:
        return self.background.trie

    def order_of(self, nodes: Index) -> Index:
        return np.searchsorted(self.trie.starts, nodes, "right") - 1


def collect_stats(
    background: BackoffModel, text: Text, classes: WordClasses, order: int
) -> NgramStats:
    counts = count_text(text, order)
    models = [ClassNgram(text, label, classes.frequency, order) for label in classes.labels]
    wanted, places, _ = union(counts.trie, likely_ngrams(models, text, order))
    background, moved = background.covering(wanted)
    trie, places = background.trie, moved[places]

    def placed(values: Doubles | Index) -> Singles:
        spread_out = np.zeros(len(trie), np.float32)
        spread_out[places] = values
        return spread_out

    return NgramStats(
        background,
        kneser_ney(counts, warn=False).on(trie, places),
        models,
        score_nodes(models, trie),
        placed(counts.count),
        placed(adjusted_counts(counts.trie, counts.count)),
        placed(_recordings(counts.trie, text)),
        Events.from_tokens(trie, text.tokens).history_weights(trie),
        trie.parents(),
    )


def _recordings(trie: Trie, text: Text) -> Index:
    groups = int(text.groups.max()) + 1
    entry, group = (
        Events.from_tokens(trie, text.tokens).entry,
        np.repeat(text.groups, np.diff(text.offsets) - 1),
    )
    spread = np.zeros(len(trie), np.int64)
    for order in range(trie.order, 0, -1):
        here = entry >= trie.starts[order]
        pairs = np.sort(entry[here] * groups + group[here])
        spread += np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] // groups, minlength=len(trie))
        entry[here] = trie.suffix[entry[here]]
    return spread
