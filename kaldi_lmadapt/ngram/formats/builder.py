"""Building a model from n-grams that come in any order, with gaps and defects."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Links, Singles, joined
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.errors import excerpt
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS, UNK, Vocabulary, is_reserved
from kaldi_lmadapt.ngram.counts import trie_of
from kaldi_lmadapt.ngram.defects import Defects, check_sums, quoted_ngram
from kaldi_lmadapt.ngram.model import NEVER, BackoffModel
from kaldi_lmadapt.ngram.trie import START, Trie, TrieBuilder, linked, search
from kaldi_lmadapt.ngram.trie_sets import union

from .columns import Columns

_LEAST_LOGP, _LEAST_BOW, _LARGEST_BOW, _ZERO = -9.0, -4.0, 12.0, -60.0

# What `_locate` gives in place of a history.
_ORPHAN, _NO_UNIGRAM, _MISPLACED = -1, -2, -3
_DEFECT_OF = {_NO_UNIGRAM: "no-unigram", _MISPLACED: "marker", _ORPHAN: "no-prefix"}


@dataclass(frozen=True)
class Batch:
    """Some n-grams of one order. `rejected` are the words of those whose history is negative."""

    history: Index
    word: Ids
    logp: Singles
    bow: Singles
    rejected: Ids


class ModelBuilder:
    """Takes the unigrams, then each higher order in batches."""

    def __init__(self, words: list[str], logp: Singles, bow: Singles, defects: Defects) -> None:
        self._defects = defects
        last = dict(zip(words, range(len(words)), strict=True))
        defects.add("duplicate", len(words) - len(last), "among the unigrams")
        for word in [word for word in last if word[:1] in "<#" and is_reserved(word)]:
            defects.add("reserved", 1, excerpt(word))
            del last[word]
        self.vocabulary = Vocabulary(last)
        source = np.fromiter(map(last.get, self.vocabulary.words, repeat(-1)), np.int64)
        for marker in (BOS, EOS):
            defects.add("no-marker", source[marker] < 0, self.vocabulary.words[marker])
        self._closed_vocabulary = bool(source[UNK] < 0)
        defects.add("no-unk", self._closed_vocabulary)
        source = np.append(-1, source)  # The root, like a missing word, takes the appended value.
        self._logp = [np.append(logp, np.float32(_LEAST_LOGP))[source]]
        self._bow = [np.append(bow, np.float32(0))[source]]
        self._trie = TrieBuilder(len(self.vocabulary))
        self._orphans: list[tuple[Ids, Singles, Singles]] = []

    def locate(self, rows: Ids, logp: Singles, bow: Singles) -> Batch:
        """Find the histories of n-grams of the next order. Safe to call from threads."""
        history, path = np.empty(len(rows), np.int64), np.zeros(rows.shape[1], np.int64)
        _locate(self._trie.child, self._trie.word, rows, path, history)
        return Batch(history, rows[:, -1].copy(), logp, bow, rows[history < 0])

    def add_order(self, batches: Iterable[Batch], expected: int = 0) -> None:
        """`expected` is about how many n-grams will come, if that is known."""
        low, high = self._trie.starts[-2:]
        columns = Columns(high - low, expected)
        for history, *values in map(self._without_rejected, batches):
            columns.add(history - low, *values)  # type: ignore[arg-type]
        order = columns.sorted()
        self._defects.add("duplicate", order.repeated, f"among the {len(self._logp) + 1}-grams")
        self._trie.add_order(order.offsets, order.word)
        self._logp.append(order.logp)
        self._bow.append(order.bow)

    def _without_rejected(self, batch: Batch) -> tuple[Index, Ids, Singles, Singles]:
        if not len(batch.rejected):
            return batch.history, batch.word, batch.logp, batch.bow
        good = batch.history >= 0
        reason = batch.history[~good]
        for code, kind in _DEFECT_OF.items():
            if len(rows := batch.rejected[reason == code]):
                words = (self.vocabulary.words[word] if word >= 0 else "?" for word in rows[0])
                self._defects.add(kind, len(rows), excerpt(" ".join(words)))
        orphan = batch.history == _ORPHAN
        self._orphans.append(
            (batch.rejected[reason == _ORPHAN], batch.logp[orphan], batch.bow[orphan])
        )
        return batch.history[good], batch.word[good], batch.logp[good], batch.bow[good]

    def finish(self, *, whole: bool = True) -> BackoffModel:
        """Close the trie and repair the values. The sums of a `whole` model are checked too."""
        logp, self._logp = joined(self._logp), []
        self._defects.add("top-backoff", int(np.count_nonzero(self._bow.pop())))
        bow, self._bow = joined([np.zeros(0, np.float32), *self._bow]), []
        trie = self._trie.finish()
        if self._orphans or trie.suffix.min() < 0:
            trie, logp, bow = self._closed(trie, logp, bow)
        # A part of a model keeps the back-off weights of its longest n-grams.
        while whole and trie.starts[-1] == trie.starts[-2]:
            trie = Trie(trie.word, trie.child[: trie.starts[-3] + 1], trie.suffix, trie.starts[:-1])
        implied = np.isnan(logp) if np.isnan(logp.min()) else np.zeros(len(logp), bool)
        implied[UNK + 1] = self._closed_vocabulary
        # A model of unigrams has only the root for a history.
        bow = bow[: trie.histories] if len(bow) else np.zeros(1, np.float32)
        model = BackoffModel(self.vocabulary, trie, logp, bow, implied)
        self._repair(model)
        model = model.with_explicit_ngrams()
        if whole:
            check_sums(model, self._defects)
        return model

    def _closed(self, trie: Trie, logp: Singles, bow: Singles) -> tuple[Trie, Singles, Singles]:
        """Add the orphans, and the missing prefixes and suffixes with NaN for a probability."""
        rows = [trie.rows(np.flatnonzero(trie.suffix < 0), trie.order)]
        for words, _, _ in self._orphans:
            rows.append(
                np.pad(words, ((0, 0), (trie.order - words.shape[1], 0)), constant_values=-1)
            )
        trie.suffix[:] = 0
        trie, places, _ = union(trie, trie_of(np.concatenate(rows), len(self.vocabulary)))
        trie = linked(trie.word, trie.child, trie.starts)
        all_logp, all_bow = np.full(len(trie), np.nan, np.float32), np.zeros(len(trie), np.float32)
        all_logp[places], all_bow[places[: len(bow)]] = logp, bow
        for words, logp, bow in self._orphans:
            places = trie.match(words)[1]
            all_logp[places], all_bow[places] = logp, bow
        return trie, all_logp, all_bow

    def _repair(self, model: BackoffModel) -> None:
        logp, bow, trie = model.logp, model.bow, model.trie
        logp[: START + 1] = _LEAST_LOGP
        bow[trie.word[: len(bow)] == EOS] = 0
        for kind, values, is_beyond, limit, value in (
            ("above-one", logp, np.greater, 0.0, 0.0),
            ("zero-prob", logp, np.less, _ZERO, np.nan),
            ("zero-backoff", bow, np.less, _ZERO, _LEAST_BOW),
            ("huge-backoff", bow, np.greater, _LARGEST_BOW, 0.0),
        ):
            if len(nodes := np.flatnonzero(is_beyond(values, limit))):
                self._defects.add(kind, len(nodes), quoted_ngram(model, nodes[0]))
                values[nodes] = value
        np.nan_to_num(logp[trie.level(1)], copy=False, nan=_LEAST_LOGP)
        logp[: START + 1] = NEVER
        if np.isnan(logp.min()):
            model.fill_gaps()


@kernel
def _locate(child: Links, word: Ids, rows: Ids, path: Index, history: Index) -> None:
    """`path` has the node last found for each prefix. In a sorted file it or the next one fits."""
    last = rows.shape[1] - 1
    for i in range(len(rows)):
        node = rows[i, 0] + 1
        for k in range(last + 1):
            if rows[i, k] < 0:
                node = _NO_UNIGRAM
            elif (k > 0 and rows[i, k] == BOS) or (k < last and rows[i, k] == EOS):
                node = _MISPLACED
        for k in range(1, last):
            if node > 0:
                low, high = child[np.uint64(node)], child[np.uint64(node + 1)]
                node = max(path[k], low)
                node += node < high and word[np.uint64(node)] < rows[i, k]
                if node >= high or word[np.uint64(node)] != rows[i, k]:
                    node = search(word, low, high, rows[i, k])
                path[k] = node
        history[i] = node
