"""What each model, and the in-domain text itself, says of every n-gram, on one trie."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Singles, totals_by
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.counts import Counts
from kaldi_lmadapt.ngram.estimate.kneser_ney import adjusted_counts
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import Trie
from kaldi_lmadapt.ngram.trie_sets import union

from .class_ngrams import ClassNgram


@dataclass(frozen=True, eq=False)
class NgramStats:
    """`others` are the background and the further sources, and the fit starts from `prior`.

    `fitted` is the prior fitted to the text, and `domain` the text's Kneser-Ney model, which used
    the `adjusted` counts. `spread` is the number of recordings that an n-gram occurs in, and
    `class_logp` has a row for each class model.
    """

    fitted: BackoffModel
    domain: BackoffModel
    others: list[BackoffModel]
    prior: BackoffModel
    classes: Sequence[ClassNgram]
    class_logp: list[Singles]
    count: Singles
    adjusted: Singles
    spread: Singles
    history_count: Singles

    @property
    def trie(self) -> Trie:
        return self.fitted.trie

    @property
    def models(self) -> list[BackoffModel]:
        return [self.fitted, self.domain, *self.others]


def collect_stats(
    fitted: BackoffModel,
    domain: BackoffModel,
    prior: BackoffModel,
    others: Sequence[BackoffModel],
    text: Text,
    counts: Counts,
    classes: Sequence[ClassNgram],
    likely: Trie,
) -> NgramStats:
    """`fitted` has the nodes of the text and of all the other models. `likely` are added.

    `domain` was estimated from `counts`, and so has their trie.
    """
    trie = union(fitted.trie, likely)[0]

    def moved(model: BackoffModel) -> BackoffModel:
        return model.on(trie, union(trie, model.trie)[2])

    places = union(trie, counts.trie)[2]

    def placed(values: Doubles | Index) -> Singles:
        spread_out = np.zeros(len(trie), np.float32)
        spread_out[places] = values
        return spread_out

    own = counts.trie
    on_trie = {model: moved(model) for model in dict.fromkeys([*others, prior])}
    return NgramStats(
        moved(fitted),
        domain.on(trie, places),
        [on_trie[model] for model in others],
        on_trie[prior],
        classes,
        list(ordered_map(lambda model: model.score_nodes(trie), list(classes))),
        placed(counts.count),
        placed(adjusted_counts(own, counts.count)),
        placed(_recordings(own, text)),
        placed(totals_by(own.parents(), counts.count, len(own)))[: trie.histories],
    )


def _recordings(trie: Trie, text: Text) -> Index:
    groups = int(text.groups.max()) + 1
    entry = Events.from_tokens(trie, text.tokens).entry
    group = np.repeat(text.groups, np.diff(text.offsets) - 1)
    spread = np.zeros(len(trie), np.int64)
    for order in range(trie.order, 0, -1):
        here = entry >= trie.starts[order]
        pairs = np.sort(entry[here] * groups + group[here])
        spread += np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] // groups, minlength=len(trie))
        entry[here] = trie.suffix[entry[here]]
    return spread
