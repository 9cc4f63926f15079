"""Noticing that texts and vocabularies do not spell words in the same way."""

from __future__ import annotations

import logging
import re

import numpy as np

from kaldi_lmadapt.base.errors import bad_file, first_few

from .text import Text
from .vocabulary import FIRST_WORD, Vocabulary

log = logging.getLogger(__name__)

# Shares of a text's words that another spelling would make known.
_REFUSE_ABOVE, _WARN_ABOVE = 0.10, 0.01
_FEWEST_TO_JUDGE = 8


def case_mismatch(a: Vocabulary, b: Vocabulary) -> str:
    """Some words that show that the two differ in letter case, or "" if they do not."""
    a, b = sorted((a, b), key=len)
    words = a.words[FIRST_WORD:]
    absent = [words[i] for i in np.flatnonzero(b.ids(words, -1) < 0)]
    shared = len(words) - len(absent)
    if len(absent) <= 3 * shared:
        return ""
    folded = {word.casefold() for word in b.words}
    recased = [word for word in absent if word.casefold() in folded]
    return first_few(recased, 5) if len(recased) > max(3 * shared, len(words) / 10) else ""


def check_agreement(text: Text, vocabulary: Vocabulary, *, allow_oov: bool = False) -> None:
    """Refuse a text on which results would mean nothing; only warn with `allow_oov`."""
    words, counts = text.vocabulary.words, text.word_counts()
    ids = vocabulary.ids(words, -1)
    found = np.flatnonzero((ids >= FIRST_WORD) & (counts > 0)).tolist()
    if reformed := [words[i] for i in found if words[i] != vocabulary.words[ids[i]]]:
        log.warning(
            "%s: %d words are in another Unicode form or encoding than the LM's, and "
            "were matched to its spelling as --normalize would: %s",
            text.name,
            len(reformed),
            first_few(reformed, 5),
        )
    unknown = np.flatnonzero((ids < 0) & (counts > 0))
    share = counts[unknown].sum() / text.words
    if share <= _WARN_ABOVE:
        return
    unknown = unknown[np.argsort(-counts[unknown], kind="stable")]
    folded = {word.casefold() for word in vocabulary.words}
    spelled = [words[i].casefold() for i in unknown]
    by_case = counts[unknown][[word in folded for word in spelled]].sum() / text.words
    bare = [re.sub(r"^\W+|\W+$", "", word.replace("’", "'")) in folded for word in spelled]
    curable = max(by_case, counts[unknown][bare].sum() / text.words)
    examples = first_few([words[i] for i in unknown[:5]])
    if curable > _WARN_ABOVE:
        how = "letter case" if by_case > 0.9 * curable else "punctuation or letter case"
        cause = f"the text and the LM differ in {how}, so {share:.0%} of its words are unknown"
        remedy = "Add --normalize to convert the text, or --allow-oov to use it as it is"
    elif share > 0.5:
        cause = f"most of its words ({share:.0%}) are unknown to the LM"
        remedy = "Check its language, --encoding and --text-format, or add --allow-oov"
    else:
        return
    hopeless = curable > _REFUSE_ABOVE or share > 0.5
    error = bad_file(text.name, f"{cause} ({examples})", remedy)
    if hopeless and not allow_oov and (text.words >= _FEWEST_TO_JUDGE or curable > 0.5):
        raise error
    log.warning("%s", error)
