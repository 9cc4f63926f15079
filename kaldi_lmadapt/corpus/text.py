"""Sentences as one array of word ids."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Ids, Index, Mask, spans
from ..base.kernels import kernel
from ..base.threads import ordered_map
from ..base.word_table import WordTable, split_words
from .vocabulary import BOS, EOS, Vocabulary, vocabulary_of


@dataclass(frozen=True, eq=False)
class Text:
    """Sentences, none of them empty.

    "a b" and "b" are the tokens ``<s> a b </s> <s> b </s>``. `groups` gives each sentence the
    number of its recording or document. `name` says in messages where the text came from.
    """

    vocabulary: Vocabulary
    tokens: Ids
    groups: Ids
    name: str = "the text"

    @property
    def sentences(self) -> int:
        return len(self.groups)

    @property
    def words(self) -> int:
        return len(self.tokens) - 2 * self.sentences

    @cached_property
    def offsets(self) -> Index:
        """Where each sentence starts in `tokens`, and where the last one ends."""
        return np.append(np.flatnonzero(self.tokens == BOS), len(self.tokens))

    def word_counts(self) -> Index:
        """How often each word occurs, with no count for the sentence markers."""
        counts = np.bincount(self.tokens, minlength=len(self.vocabulary))
        counts[[BOS, EOS]] = 0
        return counts

    def over(self, vocabulary: Vocabulary) -> Text:
        """The same text in the ids of another vocabulary; what that lacks becomes unknown."""
        if vocabulary is self.vocabulary:
            return self
        tokens = vocabulary.ids(self.vocabulary.words)[self.tokens]
        return replace(self, vocabulary=vocabulary, tokens=tokens)

    def select(self, sentences: Index | Mask) -> Text:
        starts, sizes = self.offsets[:-1][sentences], np.diff(self.offsets)[sentences]
        tokens = self.tokens[spans(starts, sizes)]
        return replace(self, tokens=tokens, groups=self.groups[sentences])


def join_texts(texts: Sequence[Text]) -> Text:
    """One text after the other, over all their words, with their groups kept apart."""
    if len(texts) == 1:
        return texts[0]
    vocabulary, groups, used = texts[0].vocabulary, [], 0
    for text in texts:
        vocabulary = vocabulary.extended(text.vocabulary.words)
        groups.append(text.groups + used)
        used += int(text.groups.max(initial=-1)) + 1
    tokens = np.concatenate([text.over(vocabulary).tokens for text in texts])
    return Text(vocabulary, tokens, np.concatenate(groups), ", ".join(t.name for t in texts))


def text_of(sentences: Iterable[str], name: str = "the text") -> Text:
    """Make a text of sentences held in memory; an empty string ends a document."""
    lines = "".join(" ".join(sentence.split()) + "\n" for sentence in sentences)
    return tokenize([lines.encode(errors="surrogateescape")], name)[0]


def tokenize(blocks: Iterable[bytes], name: str) -> tuple[Text, Index]:
    """Split blocks of lines into words. Also returns each sentence's line number, from 0.

    Blank lines separate groups. Sentence markers in the text end a sentence, and Kaldi's
    reserved symbols count as the unknown word.
    """
    table = WordTable()
    table.add(*split_words(b"<s> </s>\n"))
    pieces, lines, lines_before = [np.empty(0, np.int32)], [np.empty(0, np.int64)], 0
    for data, found in ordered_map(split_words, blocks):
        numbers = table.add(data, found)
        tokens, at_line = np.empty(2 * len(numbers), np.int32), np.empty(len(numbers), np.int64)
        size, sentences, lines_before = _mark_sentences(numbers, lines_before, tokens, at_line)
        pieces.append(tokens[:size].copy())
        lines.append(at_line[:sentences].copy())
    spelled = table.words()
    vocabulary = vocabulary_of(spelled)
    line = np.concatenate(lines)
    groups = np.cumsum(np.diff(line, prepend=line[:1]) > 1, dtype=np.int32)
    return Text(vocabulary, vocabulary.ids(spelled)[np.concatenate(pieces)], groups, name), line


@kernel
def _mark_sentences(numbers: Ids, line: int, tokens: Ids, lines: Index) -> tuple[int, int, int]:
    """A line's end is -1 among the numbers."""
    size = sentences = 0
    inside = False
    for word in numbers:
        if inside != (word > EOS):
            inside = not inside
            tokens[size] = BOS if inside else EOS
            size += 1
            if inside:
                lines[sentences] = line
                sentences += 1
        if inside:
            tokens[size] = word
            size += 1
        line += word < 0
    return size, sentences, line
