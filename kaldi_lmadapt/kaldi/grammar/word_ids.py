"""A model in a lang dir's word ids: what G.fst and G.carpa are both made from."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Mask, offsets_of, spans
from kaldi_lmadapt.base.compute.sorting import sort_within
from kaldi_lmadapt.base.errors import bad_file, first_few
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS, FIRST_WORD, UNK
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.ngram.change_vocabulary import made_of
from kaldi_lmadapt.ngram.model import BackoffModel

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Labelled:
    """`labels` are the words' ids in the lang dir, and `listed` marks the nodes to compile."""

    model: BackoffModel
    labels: Ids
    listed: Mask
    dropped: list[str]
    dropped_mass: float

    def extensions(self, histories: Index) -> tuple[Index, Index]:
        """Offsets for some histories, and their extensions, each one's in order of label."""
        trie = self.model.trie
        first = trie.child[histories]
        sizes = trie.child[histories + 1] - first
        offsets, nodes = offsets_of(sizes), spans(first, sizes)
        return offsets, nodes[sort_within(offsets, self.labels[trie.word[nodes]])]

    @cached_property
    def label(self) -> Ids:
        """That of each node's last word."""
        return self.labels[self.model.trie.word]

    @cached_property
    def ordered(self) -> Index:
        """``ordered[child[h] : child[h + 1]]`` are a history's extensions in order of label."""
        return sort_within(np.append(0, self.model.trie.child), self.label)


def label_model(model: BackoffModel, lang: Lang, *, allow_oov: bool = False) -> Labelled:
    """Drop the n-grams with words that the lang dir lacks, as Kaldi does, and say which."""
    labels, trie = _labels(model, lang), model.trie
    unigrams = 10.0 ** model.logp[trie.level(1)].astype(np.float64)
    lost = np.flatnonzero((labels < 0) & ~model.implied[trie.level(1)])
    lost = lost[np.argsort(-unigrams[lost], kind="stable")]
    dropped, mass = [model.vocabulary.words[word] for word in lost], float(unigrams[lost].sum())
    listed = ~model.implied
    if dropped:
        kept = made_of(trie, labels >= 0)
        what = (
            f"{len(dropped):,} words of the LM are not in it. They hold {mass:.3%} of the "
            f"unigram probability and occur in {np.count_nonzero(listed & ~kept):,} n-grams, "
            f"which are dropped: {first_few(dropped)}"
        )
        if (mass > 0.5 or (labels[FIRST_WORD:] < 0).all()) and not allow_oov:
            remedy = "Check that the two agree in letter case, or add --allow-oov"
            raise bad_file(lang.table, what, remedy)
        log.warning("%s: %s", lang.table, what)
        listed &= kept
    return Labelled(model, np.maximum(labels, 0), listed, dropped, mass)


def _labels(model: BackoffModel, lang: Lang) -> Ids:
    vocabulary = model.vocabulary
    found = map(lang.labels.get, vocabulary.words, repeat(-1))
    labels = np.fromiter(found, np.int32, len(vocabulary))
    if (labels[FIRST_WORD:] < 0).any():
        ids = vocabulary.ids(lang.symbols, -1)
        reformed = np.flatnonzero((ids >= FIRST_WORD) & (labels[ids] < 0))
        labels[ids[reformed]] = reformed
    # G.fst has no arc for a sentence marker, so a table such as icefall's tokens.txt has no id.
    labels[BOS] = lang.labels.get("<s>") or len(lang.symbols)
    labels[EOS] = lang.labels.get("</s>") or len(lang.symbols) + 1
    if lang.oov is not None and lang.oov not in vocabulary:
        labels[UNK] = lang.labels[lang.oov]
    labels[labels == 0] = -1
    return labels
