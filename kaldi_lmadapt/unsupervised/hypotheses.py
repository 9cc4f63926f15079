"""What a recogniser believes was said in an utterance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, totals_by
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS
from kaldi_lmadapt.lattice.confusion import confusion_network
from kaldi_lmadapt.lattice.histories import Expanded
from kaldi_lmadapt.lattice.paths import posteriors

_LEAST_COUNT = 0.02


@dataclass(frozen=True, eq=False)
class FirstPassHypothesis:
    """The best path from ``<s>`` to ``</s>`` with confidences, and likely words with counts."""

    tokens: Ids
    confidence: Doubles
    words: Ids
    count: Doubles

    @classmethod
    def in_lattice(cls, expanded: Expanded, ids: Ids, cost: Doubles) -> FirstPassHypothesis:
        network = confusion_network(expanded.lattice, cost)
        words = ids[network.words]
        tokens = np.concatenate([[BOS], words[words >= 0], [EOS]]).astype(np.int32)
        confidence = np.concatenate([[1.0], network.confidences[words >= 0], [1.0]])
        count = totals_by(
            expanded.rows[:, -1], posteriors(expanded.lattice, cost)[expanded.arcs], 0
        )
        likely = np.flatnonzero(count > _LEAST_COUNT).astype(np.int32)
        return cls(tokens, confidence, likely, count[likely])

    @classmethod
    def from_transcript(cls, tokens: Ids) -> FirstPassHypothesis:
        return cls(tokens, np.ones(len(tokens)), tokens[1:], np.ones(len(tokens) - 1))
