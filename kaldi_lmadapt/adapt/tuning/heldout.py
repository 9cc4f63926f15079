"""Setting part of a text aside for tuning."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from kaldi_lmadapt.corpus.text import Text

log = logging.getLogger(__name__)

_ENOUGH_WORDS = 50_000
_LARGEST_SHARE = 0.2
_FEWEST_GROUPS = 8
_BLOCK_WORDS = 2000


def with_recordings(text: Text) -> Text:
    """The text, with runs of sentences standing in for recordings if its own are no use."""
    sizes = np.bincount(text.groups, np.diff(text.offsets))
    used = np.count_nonzero(sizes)
    if _FEWEST_GROUPS <= used <= text.sentences / 2 and sizes.max() <= 0.3 * len(text.tokens):
        return text
    block = min(_BLOCK_WORDS, max(len(text.tokens) // 10, 1))
    groups = np.unique(text.offsets[:-1] // block, return_inverse=True)[1]
    return replace(text, groups=groups.astype(np.int32))


def hold_out(text: Text, dev: Text | None) -> tuple[Text, Text]:
    """The text to train on while tuning, and the text to tune on.

    Without `dev`, whole recordings are held out, evenly spread: sentences of a recording share
    words, and would make the in-domain model look better than it is.
    """
    text = with_recordings(text)
    if dev is not None:
        return text, dev
    rank = np.unique(text.groups, return_inverse=True)[1]
    groups = int(rank.max()) + 1
    if groups < 2:
        log.warning("one sentence leaves nothing to tune on, so it serves for both. Give --dev")
        return text, text
    wanted = max(round(groups * min(_LARGEST_SHARE, _ENOUGH_WORDS / text.words)), 1)
    held = np.isin(rank, ((np.arange(wanted) + 0.5) * groups / wanted).astype(int))
    heldout = text.select(held)
    log.info("no --dev: tuning on %s held-out words, then refitting on all", f"{heldout.words:,}")
    return text.select(~held), heldout
