"""Setting part of a text aside for tuning."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Index, Mask, segment_ids
from kaldi_lmadapt.corpus.text import Text

from .leaks import copied_sentences
from .sentence_breaks import broken_at

log = logging.getLogger(__name__)

_ENOUGH_WORDS = 50_000  # More held-out words than this hardly move the tuned settings.
_LARGEST_SHARE = 0.2  # Of the text, to hold out.
# Recordings are of use if there are enough, and none is so large as to dominate.
_FEWEST_RECORDINGS, _LARGEST_RECORDING = 8, 0.3
# Otherwise the text is cut into at least ten blocks, each of a long article's size at most.
_FEWEST_BLOCKS, _BLOCK_TOKENS = 10, 2000
_SHORTEST_PIECE = 20  # Words. Cutting a line finer would add too many false sentence ends.
_LEAST_KEPT = 0.1  # If less of the held-out text is new, repeating itself is what the domain does.
# Separate recordings share up to 4% of their words in whole sentences, and new speech will too.
_NATURAL_REPEATS = 0.05


def with_recordings(text: Text) -> Text:
    """The text, with runs of sentences standing in for recordings if its own are no use."""
    sizes = np.bincount(text.groups, np.diff(text.offsets))
    enough = _FEWEST_RECORDINGS <= np.count_nonzero(sizes) <= text.sentences / 2
    if enough and sizes.max() <= _LARGEST_RECORDING * len(text.tokens):
        return text
    block = min(_BLOCK_TOKENS, max(len(text.tokens) // _FEWEST_BLOCKS, 1))
    groups = np.unique(text.offsets[:-1] // block, return_inverse=True)[1]
    return replace(text, groups=groups.astype(np.int32))


def some_sentences(text: Text, most_tokens: int) -> Text:
    """Every n-th sentence, with n just large enough."""
    return text.select(np.arange(0, text.sentences, -(-len(text.tokens) // most_tokens)))


def some_recordings(text: Text, tokens: int) -> Text:
    """Evenly spread recordings, of about so many tokens in all."""
    rank = np.unique(text.groups, return_inverse=True)[1]
    groups = int(rank.max()) + 1
    return text.select(_evenly_spread(rank, max(round(groups * tokens / len(text.tokens)), 1)))


def _evenly_spread(rank: Index, wanted: int) -> Mask:
    """The sentences of so many recordings, given the number of each sentence's."""
    return np.isin(rank, ((np.arange(wanted) + 0.5) * (rank.max() + 1) / wanted).astype(int))


def hold_out(text: Text, dev: Text | None, *, quiet: bool = False) -> tuple[Text, Text]:
    """The text to train on while tuning, and the text to tune on.

    Without `dev`, whole recordings are held out, evenly spread: sentences of a recording share
    words, and would make the in-domain model look better than it is. For the same reason, sentences
    that have a copy or a near copy on the training side stay there, unless they are as few as in
    any natural text. `quiet` is for a step before the method, which will report the same split.
    """
    if dev is not None:
        return with_recordings(text), dev
    text = with_recordings(_in_pieces(text))
    rank = np.unique(text.groups, return_inverse=True)[1]
    groups = int(rank.max()) + 1
    if groups < 2:
        if not quiet:
            log.warning("one sentence leaves nothing to tune on, so it serves for both. Give --dev")
        return text, text
    wanted = max(round(groups * min(_LARGEST_SHARE, _ENOUGH_WORDS / text.words)), 1)
    held = _evenly_spread(rank, wanted)
    held[held] = _new_sentences(text.select(held), text.select(~held), quiet)
    heldout = text.select(held)
    if not quiet:
        words = f"{heldout.words:,}"
        log.info("no --dev: tuning on %s held-out words, then refitting on all", words)
    return text.select(~held), heldout


def _in_pieces(text: Text) -> Text:
    """The text with its lines cut where one is too long a part of it to be held out whole."""
    longest = max(text.words // _FEWEST_BLOCKS, _SHORTEST_PIECE)
    if np.diff(text.offsets).max() <= 2 * longest:
        return text
    line = segment_ids(text.offsets)
    words_before = np.arange(len(line)) - text.offsets[line] - 1
    words_after = text.offsets[line + 1] - np.arange(len(line)) - 1
    cut = (words_before > 0) & (words_before % longest == 0) & (words_after >= longest / 2)
    return broken_at(text, np.flatnonzero(cut))


def _new_sentences(heldout: Text, train: Text, quiet: bool) -> Mask:
    new = ~copied_sentences(heldout, train)
    share = np.average(new, weights=np.diff(heldout.offsets))
    if share > 1 - _NATURAL_REPEATS:
        return np.ones_like(new)
    if share < _LEAST_KEPT and not quiet:
        log.warning(
            "nearly every held-out sentence is in the rest of the text too, so the held-out "
            "perplexity is too good to be true of new sentences. Give --dev, or --general"
        )
    return np.ones_like(new) if share < _LEAST_KEPT else new
