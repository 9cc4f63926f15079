"""Sentences as one array of word ids."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Bytes, Ids, Index, Mask, spans
from ..base.kernels import kernel
from ..base.scanning import NEWLINE, find_slot, scan_word, skip_blanks
from ..base.threads import ordered_map
from .vocabulary import BOS, EOS, Vocabulary, is_reserved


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
    numbers = {b"<s>": BOS, b"</s>": EOS}
    pieces, lines, lines_before = [np.empty(0, np.int32)], [np.empty(0, np.int64)], 0
    for words, tokens, at_line, line_count in ordered_map(_tokenize_block, blocks):
        ids = np.array([numbers.setdefault(word, len(numbers)) for word in words], np.int32)
        pieces.append(ids[tokens])
        lines.append(at_line + lines_before)
        lines_before += line_count
    spelled = [word.decode(errors="surrogateescape") for word in numbers]
    vocabulary = Vocabulary(word for word in spelled if not is_reserved(word))
    line = np.concatenate(lines)
    groups = np.cumsum(np.diff(line, prepend=line[:1]) > 1, dtype=np.int32)
    return Text(vocabulary, vocabulary.ids(spelled)[np.concatenate(pieces)], groups, name), line


def _tokenize_block(block: bytes) -> tuple[list[bytes], Ids, Index, int]:
    block = b"<s> </s> " + block + (b"" if block else b"\n")
    most = len(block) // 2 + 2
    table = np.full(1 << most.bit_length(), -1, np.int32)
    starts, ends, lines = np.empty((3, most), np.int64)
    tokens = np.empty(3 * most, np.int32)
    data = np.frombuffer(block, np.uint8)
    types, size, sentences, line_count = _tokenize(data, table, starts, ends, tokens, lines)
    bounds = zip(starts[:types].tolist(), ends[:types].tolist(), strict=True)
    words = [block[start:end] for start, end in bounds]
    return words, tokens[:size].copy(), lines[:sentences].copy(), line_count


@kernel
def _tokenize(
    data: Bytes, table: Ids, starts: Index, ends: Index, tokens: Ids, lines: Index
) -> tuple[int, int, int, int]:
    at = types = size = sentences = line = 0
    inside = False
    while at < len(data):
        at = skip_blanks(data, at)
        if data[at] == NEWLINE:
            word = EOS
            at += 1
            line += 1
        else:
            end, code = scan_word(data, at)
            slot = find_slot(table, data, starts, ends, data, at, end, code)
            if table[slot] < 0:
                table[slot], starts[types], ends[types] = types, at, end
                types += 1
            word, at = table[slot], end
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
    return types, size, sentences, line
