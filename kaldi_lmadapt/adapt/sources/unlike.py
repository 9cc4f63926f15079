"""Noticing that texts which were all given as in-domain should not be pooled."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from kaldi_lmadapt.base.errors import first_few
from kaldi_lmadapt.corpus.text import Text, join_texts
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD

log = logging.getLogger(__name__)

# The commonest words show the style of a text, and hardly its topic. By Jensen and Shannon's
# divergence over them, stretches of one corpus are typically 0.02 to 0.03 nats apart. Meetings and
# telephone calls are 0.04 to 0.05 apart, and either is 0.15 from newspapers.
_COMMON_WORDS, _UNLIKE = 200, 0.04
# A shorter text may be one speaker on one subject, and two texts may be just two meetings.
_FEWEST_WORDS, _WORDS_OF_A_CORPUS = 10_000, 50_000


def warn_if_unlike(texts: Sequence[Text]) -> None:
    """Each long text is compared with the longest."""
    *others, longest = sorted(texts, key=lambda text: text.words)
    if longest.words < _WORDS_OF_A_CORPUS:
        return
    long = (text for text in others if text.words >= _FEWEST_WORDS)
    if unlike := [text.name for text in long if divergence(longest, text) > _UNLIKE]:
        log.warning(
            "%s and %s are unlike in style, yet are pooled as one domain. If only one is like the "
            "speech to come, give the other with --also",
            first_few(unlike),
            longest.name,
        )


def divergence(a: Text, b: Text) -> float:
    vocabulary = join_texts([a, b]).vocabulary
    shares = np.array([text.over(vocabulary).word_counts() / text.words for text in (a, b)])
    words = shares[:, FIRST_WORD:]
    common = words[:, np.argsort(-words.sum(axis=0), kind="stable")[:_COMMON_WORDS]]
    shares = np.column_stack([common, 1 - common.sum(axis=1)]).clip(1e-12)
    return float((shares * np.log(shares / shares.mean(axis=0))).sum() / 2)
