"""Sentences from the language reference that Python keeps for ``help()``."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pydoc_data.topics import topics

RUN = 6  # Sentences that share this many words in a row count as versions of each other.

_NOT_PROSE = re.compile(r">>>|::=|[-=*~]{4}|\| |  # ")
_SENTENCE_BREAK = re.compile(r"(?<=[.?!])(?<!e\.g\.)(?<!i\.e\.)\s+(?=[A-Z\"(*])")
_WORD = re.compile(r"\w+(?:'[a-z]+)?")


def sentences() -> list[str]:
    """The distinct sentences of the prose, without code, grammar rules, headings and tables."""
    found = []
    for _, topic in sorted(topics.items()):
        for paragraph in re.split(r"\n\s*\n", topic):
            prose = " ".join(paragraph.replace("’", "'").split())
            if prose.endswith((".", ".)", ":")) and not _NOT_PROSE.search(paragraph):
                found += _SENTENCE_BREAK.split(prose)
    return [each for each in dict.fromkeys(found) if re.search(r"[A-Za-z]+ [a-z]+ [a-z]", each)]


def words_of(sentence: str) -> list[str]:
    return _WORD.findall(sentence.lower())


def runs_of(words: Sequence[str]) -> set[tuple[str, ...]]:
    return {tuple(words[start : start + RUN]) for start in range(len(words) - RUN + 1)}


def training_text(held_out: Iterable[Sequence[str]]) -> list[list[str]]:
    """The sentences that share no run of words with a held-out one.

    The reference is reworded between Python versions, so dropping equal sentences is not enough.
    """
    forbidden = {run for words in held_out for run in runs_of(words)}
    return [words for words in map(words_of, sentences()) if forbidden.isdisjoint(runs_of(words))]
