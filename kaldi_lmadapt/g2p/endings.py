"""What an ending such as "'s" adds to a word, by analogy with the lexicon's pairs of words."""

from __future__ import annotations

from collections import Counter, defaultdict

from .lexicon import Lexicon, Phones

_FEWEST_PAIRS = 3


class Endings:
    """`known` is the lexicon in folded spelling."""

    def __init__(self, known: Lexicon) -> None:
        self._known = known
        self._tables: dict[str, dict[str | None, Counter[Phones]]] = {}

    def attach(self, stem: Phones, ending: str) -> Phones | None:
        """The stem with what the ending most often adds after its last phone, if that is known."""
        if ending not in self._tables:
            self._tables[ending] = self._additions(ending)
        for context in (stem[-1], None):
            additions = self._tables[ending][context]
            if additions.total() >= _FEWEST_PAIRS:
                return stem + additions.most_common(1)[0][0]
        return None

    def _additions(self, ending: str) -> dict[str | None, Counter[Phones]]:
        """Count them after each phone, and under None after any."""
        table: dict[str | None, Counter[Phones]] = defaultdict(Counter)
        for word in (word for word in self._known if word.endswith(ending)):
            for stem in self._known.get(word.removesuffix(ending), ()):
                for phones in self._known[word]:
                    if phones[: len(stem)] == stem:
                        for context in (stem[-1], None):
                            table[context][phones[len(stem) :]] += 1
        return table
