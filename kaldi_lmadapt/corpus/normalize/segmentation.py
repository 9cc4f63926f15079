"""Splitting text that is written without spaces into an LM's words."""

from __future__ import annotations

from typing import Protocol

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids
from kaldi_lmadapt.corpus.vocabulary import Vocabulary


class Scorer(Protocol):
    """What splitting needs of an LM."""

    @property
    def vocabulary(self) -> Vocabulary: ...

    @property
    def order(self) -> int: ...

    def score_tokens(self, tokens: Ids) -> Doubles:
        """log10 p of each token given those before it, back to ``<s>`` or a -1, which get 0."""
