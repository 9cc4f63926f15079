"""What a recogniser believes was said in an utterance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Doubles, Ids
from ..corpus.vocabulary import BOS, EOS
from ..lattice.confusion import confusion_network
from ..lattice.histories import Expanded
from ..lattice.paths import posteriors
from ..ngram.trie import event_rows

CACHE_ORDER = 3
_LEAST_POSTERIOR = 0.02


@dataclass(frozen=True, eq=False)
class Heard:
    """The best path from ``<s>`` to ``</s>`` with confidences, and likely n-grams with counts."""

    tokens: Ids
    confidence: Doubles
    rows: Ids
    count: Doubles

    @classmethod
    def in_lattice(cls, expanded: Expanded, ids: Ids, cost: Doubles) -> Heard:
        network = confusion_network(expanded.lattice, cost)
        words = ids[network.words]
        tokens = np.concatenate([[BOS], words[words >= 0], [EOS]]).astype(np.int32)
        confidence = np.concatenate([[1.0], network.confidences[words >= 0], [1.0]])
        count = posteriors(expanded.lattice, cost)[expanded.arcs]
        likely = count > _LEAST_POSTERIOR
        return cls(tokens, confidence, expanded.rows[likely, -CACHE_ORDER:], count[likely])

    @classmethod
    def for_certain(cls, tokens: Ids) -> Heard:
        rows = event_rows(tokens, CACHE_ORDER)
        return cls(tokens, np.ones(len(tokens)), rows, np.ones(len(rows)))
