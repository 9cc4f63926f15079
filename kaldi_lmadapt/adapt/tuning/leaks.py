"""Noticing held-out text that is not really held out."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Mask, segment_ids
from kaldi_lmadapt.corpus.text import Text, join_texts
from kaldi_lmadapt.ngram.perplexity import Perplexity

from .fingerprints import Hashes, UnigramSurprisal, is_among, ngram_hashes, sentence_hashes

log = logging.getLogger(__name__)

_RUN_BITS = 40  # A shared run of about five words counts as copied.
_COPIED_SHARE = 0.7  # Of a sentence's tokens, that such runs must cover.
_WORRYING_OVERLAP = 0.1  # Of the words of --dev. Separate conversations share about 1%.
_STANDARD_ERRORS = 3  # By which its share of copies must exceed the text's own, to be no chance.
_LEAST_LEAK = 0.08  # Of the sentences that should be new. Fewer copies hardly move the tuning.
_MOST = 0.5  # The rest is then mostly short sentences, which are no fair sample.
# An n-gram model of new text seldom has under a tenth of the perplexity of the text's unigrams.
_TOO_GOOD_RATIO = 20


def copied_sentences(heldout: Text, train: Text) -> Mask:
    """Which distinctive held-out sentences are wholly or mostly in `train` too."""
    surprisal = UnigramSurprisal(train)
    return surprisal.distinctive(heldout) & _found_in(train, heldout, surprisal)[1]


def _found_in(train: Text, text: Text, surprisal: UnigramSurprisal) -> tuple[Mask, Mask]:
    """Which sentences of `text` are in `train` word for word, and which wholly or mostly."""
    length = surprisal.tokens_for(_RUN_BITS)
    hashes, starts = ngram_hashes(text, length)
    equal = is_among(sentence_hashes(text), sentence_hashes(train))
    starts = starts[is_among(hashes, ngram_hashes(train, length)[0])]
    return equal, equal | _mostly_covered(text, starts, length)


def _found_in_other_recordings(text: Text, surprisal: UnigramSurprisal) -> tuple[Mask, Mask]:
    """The same, for each recording of a text against all the others."""
    length = surprisal.tokens_for(_RUN_BITS)
    hashes, starts = ngram_hashes(text, length)
    equal = _in_several_groups(sentence_hashes(text), text.groups)
    starts = starts[_in_several_groups(hashes, text.groups[segment_ids(text.offsets)[starts]])]
    return equal, equal | _mostly_covered(text, starts, length)


def _in_several_groups(hashes: Hashes, groups: Ids) -> Mask:
    _, first, number = np.unique(hashes, return_index=True, return_inverse=True)
    return np.isin(number, number[groups != groups[first][number]])


def _mostly_covered(text: Text, starts: Index, length: int) -> Mask:
    """Which sentences consist mostly of the n-grams that start at these places."""
    covered = np.zeros(len(text.tokens))
    for shift in range(length):
        covered[starts + shift] = 1
    return np.add.reduceat(covered, text.offsets[:-1]) / np.diff(text.offsets) >= _COPIED_SHARE


def _recurs_by_chance(dev: Text, text: Text) -> bool:
    """Whether `dev` repeats the text no more than the text's own recordings repeat each other.

    In a narrow domain nearly every sentence has a near copy. A leak then shows in the exact ones.
    """
    surprisal = UnigramSurprisal(text)
    of_dev, of_text = surprisal.distinctive(dev), surprisal.distinctive(text)
    if not of_text.any():
        return False
    found = _found_in(text, dev, surprisal)
    for in_dev, in_text in zip(found, _found_in_other_recordings(text, surprisal), strict=True):
        share, usual = in_dev[of_dev].mean(), in_text[of_text].mean()
        error = math.sqrt(usual * (1 - usual) * (1 / of_dev.sum() + 1 / of_text.sum()))
        if share - usual > max(_LEAST_LEAK * (1 - usual), _STANDARD_ERRORS * error):
            return False
    return True


def overlaps(heldout: Text, text: Text) -> bool:
    """Whether more of `heldout` is in the text, whose groups are its recordings, than by chance."""
    if is_among(sentence_hashes(heldout), sentence_hashes(text)).all():
        return True
    share = np.average(copied_sentences(heldout, text), weights=np.diff(heldout.offsets))
    return bool(share >= _WORRYING_OVERLAP) and not _recurs_by_chance(heldout, text)


def without_overlap(dev: Text, text: Text) -> Text | None:
    """`dev`, less its copies of the text if they are a leak; None if too little is left.

    The groups of `text` are its recordings.
    """
    copied = copied_sentences(dev, text)
    share = float(np.average(copied, weights=np.diff(dev.offsets)))
    if share < _WORRYING_OVERLAP or _recurs_by_chance(dev, text):
        if is_among(sentence_hashes(dev), sentence_hashes(text)).all():  # Short commands may be.
            log.warning("--dev overlaps the text: every sentence of %s is in it too", dev.name)
        return dev
    if share > _MOST:
        log.warning(
            "--dev overlaps the text: most of %s is in it, so a held-out part of the text "
            "is tuned on instead. Give a --dev from other recordings",
            dev.name,
        )
        return None
    log.warning(
        "--dev overlaps the text: %.0f%% of %s is in it, as copies or near copies, and is not "
        "tuned on. Give a --dev from other recordings",
        100 * share,
        dev.name,
    )
    return dev.select(~copied)


def leaked_sentences(name: str, source: Text, train: Text, heldout: Text) -> Mask:
    """A source's copies of in-domain sentences, if enough are held-out ones to mislead tuning."""
    source = source.over(heldout.vocabulary)
    share = float(np.average(copied_sentences(heldout, source), weights=np.diff(heldout.offsets)))
    if share < _WORRYING_OVERLAP:
        return np.zeros(source.sentences, bool)
    log.warning(
        "%s holds %.0f%% of the held-out text, so its copies are left out", name, 100 * share
    )
    own = join_texts([train, heldout]).over(source.vocabulary)
    # Now that there are copies, short sentences are likely to be copies too.
    return copied_sentences(source, own) | is_among(sentence_hashes(source), sentence_hashes(own))


def warn_if_too_good(figures: Mapping[str, Perplexity], text: Text) -> None:
    best = min((each.ppl_with_unk for each in figures.values()), default=np.inf)
    if 2 ** UnigramSurprisal(text).bits_per_token > _TOO_GOOD_RATIO * best:
        log.warning(
            "a held-out perplexity of %.2f is too good to be true, unless the speech is as "
            "repetitive as this text. Give a --dev from other recordings, or --general",
            best,
        )
