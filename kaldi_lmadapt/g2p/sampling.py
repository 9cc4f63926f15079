"""Choosing the entries to learn from, so that time and memory have a bound."""

from __future__ import annotations

import random
from collections import Counter

from .alignment import Entry
from .alphabet import Alphabet
from .lexicon import Lexicon

LONGEST_WORD = 64  # In letters. No language needs more, and alignment is quadratic.

_MAX_LETTERS = 1_000_000
_MIN_USES = 20  # Words beyond the sample are added until each letter has this many.


def training_entries(known: Lexicon, alphabet: Alphabet) -> list[Entry]:
    """A random sample of the words that are made of letters, with all their pronunciations.

    `known` is the lexicon in folded spelling. The order of its words makes no difference.
    """
    letters = set(alphabet.counts)
    words = sorted(w for w in known if 0 < len(w) <= LONGEST_WORD and letters.issuperset(w))
    random.Random(0).shuffle(words)
    entries: list[Entry] = []
    size = taken = 0
    while taken < len(words) and size < _MAX_LETTERS:
        word, variants = words[taken], known[words[taken]]
        entries += [(word, phones) for phones in variants]
        size += len(word) * len(variants)
        taken += 1

    uses = Counter("".join(words[:taken]))
    rare = {letter for letter in letters if uses[letter] < _MIN_USES}
    for word in words[taken:]:
        if not rare.isdisjoint(word):
            entries += [(word, phones) for phones in known[word]]
            uses.update(word)
            rare -= {letter for letter in word if uses[letter] >= _MIN_USES}
    return entries
