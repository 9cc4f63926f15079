"""Moving a small first-pass model toward a large one without growing it (Huang et al., 4.2.2)."""

from __future__ import annotations

import numpy as np

from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.change_vocabulary import with_vocabulary
from kaldi_lmadapt.ngram.model import BackoffModel

from .projection import Marginals, project
from .pruning import prune


def first_pass(
    small: BackoffModel, large: BackoffModel, *, reselect: bool, histories: Text | None
) -> BackoffModel:
    """The result has SMALL's words and order, and its n-grams or, with `reselect`, their number."""
    large = with_vocabulary(large, small.vocabulary)
    if not reselect:
        large, places = large.covering(small.trie)
        listed = np.zeros(len(large.trie), bool)
        listed[places] = ~small.implied
        return project(Marginals.from_model(large, histories), listed)
    source = Marginals.from_model(large, histories)
    return prune(source, max_ngrams=sum(small.ngram_counts), order=small.order)
