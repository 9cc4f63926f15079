"""What each model, and the in-domain text itself, says of every n-gram, on one trie."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Mask, Singles, totals_by
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.estimate.kneser_ney import adjusted_counts
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import Trie
from kaldi_lmadapt.ngram.trie_sets import needed_for, places_in, subset, union

from .class_ngrams import ClassNgram
from .components import ComponentModels, DomainModels


@dataclass(frozen=True, eq=False)
class NgramStats:
    """`others` are the background and the further sources, and the fit starts from `prior`.

    `fitted` is the prior fitted to the text, and `domain` the text's Kneser-Ney model, which used
    the `adjusted` counts. `recordings` is how many of those an n-gram occurs in, and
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
    recordings: Singles
    history_count: Singles

    @property
    def trie(self) -> Trie:
        return self.fitted.trie

    @property
    def models(self) -> list[BackoffModel]:
        return [self.fitted, self.domain, *self.others]


def collect_stats(
    fitted: BackoffModel,
    domain: DomainModels,
    components: ComponentModels,
    likely: Trie,
    only_for: Text | None = None,
) -> NgramStats:
    """`fitted` has the nodes of the text and of all the other models. `likely` are added.

    With `only_for`, the n-grams are just those that are needed to score that text.
    """

    def needed(trie: Trie) -> Mask:
        return np.ones(len(trie), bool) if only_for is None else needed_for(trie, only_for.tokens)

    def moved(model: BackoffModel) -> BackoffModel:
        part = model.subset(needed(model.trie))
        return part.reindexed(trie, places_in(trie, part.trie))

    def placed(values: Doubles | Index) -> Singles:
        on_trie = np.zeros(len(trie), np.float32)
        on_trie[places] = values[in_text]
        return on_trie

    fitted = fitted.subset(needed(fitted.trie))
    likely = likely if only_for is None else subset(likely, needed(likely))
    trie, places = union(fitted.trie, likely)[:2]
    fitted, counts = fitted.reindexed(trie, places), domain.counts
    kneser_ney = domain.kneser_ney.subset(in_text := needed(counts.trie))
    places = places_in(trie, kneser_ney.trie)
    distinct = list(dict.fromkeys([*components.models, components.prior]))
    others = dict(zip(distinct, ordered_map(moved, distinct), strict=True))
    return NgramStats(
        fitted,
        kneser_ney.reindexed(trie, places),
        [others[model] for model in components.models],
        others[components.prior],
        domain.classes,
        list(ordered_map(lambda model: model.score_nodes(trie), domain.classes)),
        placed(counts.count),
        placed(adjusted_counts(counts.trie, counts.count)),
        placed(_recordings(counts.trie, domain.text)),
        placed(totals_by(counts.trie.parents(), counts.count, len(counts.trie)))[: trie.histories],
    )


def _recordings(trie: Trie, text: Text) -> Index:
    groups = int(text.groups.max()) + 1
    entry = Events.from_tokens(trie, text.tokens).entry
    group = np.repeat(text.groups, np.diff(text.offsets) - 1)
    found = np.zeros(len(trie), np.int64)
    for order in range(trie.order, 0, -1):
        here = entry >= trie.starts[order]
        pairs = np.sort(entry[here] * groups + group[here])
        found += np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] // groups, minlength=len(trie))
        entry[here] = trie.suffix[entry[here]]
    return found
