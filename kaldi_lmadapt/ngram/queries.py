"""Asking a model about words and sentences, as with KenLM's Python module."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Bytes, Doubles, Ids, Index
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.compute.word_table import Spans, WordTable, split_words
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS, Vocabulary

NEVER = -99.0  # ARPA's log-probability of <s>.

_NO_HISTORY = -1
_BATCH_SENTENCES = 4096  # A piece of work for a thread.


class LanguageModel(ABC):
    """Any model that `load_lm` returns. All probabilities are in log10, as in KenLM and ARPA.

    Attributes
    ----------
    vocabulary : Vocabulary
        Its words. Any other word scores as the unknown word.
    order : int
        The length of its longest n-grams.
    """

    vocabulary: Vocabulary

    if TYPE_CHECKING:  # One kind of model stores it, and the other works it out.

        @property
        def order(self) -> int: ...

    @abstractmethod
    def score_tokens(self, tokens: Ids) -> Doubles:
        """log10 p of each word id given those before it, back to ``<s>`` or a -1, which get 0."""

    def logprob(self, word: str, history: Sequence[str] | str = ()) -> float:
        """Find log10 p(word | history).

        Parameters
        ----------
        word : str
            The word to predict, which may be ``</s>``.
        history : sequence of str, or str
            The words before it, oldest first. Begin with ``<s>`` for the start of a sentence.

        Examples
        --------
        >>> from kaldi_lmadapt import text_of, train_lm
        >>> lm = train_lm(text_of(["a large latte", "a large latte", "a small mocha"]))
        >>> lm.logprob("latte", ["a", "large"]) > lm.logprob("latte", ["a", "small"])
        True
        """
        words = [*(history.split() if isinstance(history, str) else history), word]
        ids = self.vocabulary.ids(words)
        if ids[-1] == BOS:
            return NEVER
        return float(self.score_tokens(np.append(np.int32(_NO_HISTORY), ids))[-1])

    def score(self, sentence: str | Sequence[str], bos: bool = True, eos: bool = True) -> float:
        """Find the log10 probability of a sentence.

        Parameters
        ----------
        sentence : str, or sequence of str
            Words with spaces between them, or a list of words.
        bos, eos : bool
            Whether it follows ``<s>``, and whether ``</s>`` is scored after it.

        Examples
        --------
        >>> from kaldi_lmadapt import text_of, train_lm
        >>> lm = train_lm(text_of(["a large latte", "a small mocha"]))
        >>> lm.score("a large latte") > lm.score("latte large a")
        True
        """
        line = sentence if isinstance(sentence, str) else " ".join(sentence)
        words = [word.decode(errors="surrogateescape") for word in _bytes(line).split()]
        ids = self.vocabulary.ids(words)
        tokens = np.concatenate([[BOS if bos else _NO_HISTORY], ids, [EOS] * eos])
        return float(self.score_tokens(tokens.astype(np.int32)).sum())

    def score_batch(self, sentences: Iterable[str], bos: bool = True, eos: bool = True) -> Doubles:
        """Find `score` for many sentences, far faster than one at a time.

        Parameters
        ----------
        sentences : iterable of str
            Each has words with spaces between them.
        bos, eos : bool
            As in `score`.

        Returns
        -------
        numpy.ndarray
            One log10 probability for each sentence.

        Examples
        --------
        >>> from kaldi_lmadapt import text_of, train_lm
        >>> lm = train_lm(text_of(["a large latte", "a small mocha"]))
        >>> int(lm.score_batch(["latte large a", "a large latte"]).argmax())
        1
        """
        if isinstance(sentences, str):
            raise TypeError("score_batch() takes a list of sentences; for one, use score()")
        lines = list(sentences)
        starts = range(0, len(lines), _BATCH_SENTENCES)
        finder = self._word_finder

        def scores(start: int) -> Doubles:
            batch = lines[start : start + _BATCH_SENTENCES]
            ids = finder.ids(*_split(batch))
            tokens = np.empty(len(ids) + eos * len(batch), np.int32)
            firsts = np.empty(len(batch), np.int64)
            _mark_lines(ids, BOS if bos else _NO_HISTORY, bool(eos), tokens, firsts)
            return np.add.reduceat(self.score_tokens(tokens), firsts)

        return np.concatenate([np.empty(0), *ordered_map(scores, starts)])

    @cached_property
    def _word_finder(self) -> _WordFinder:
        return _WordFinder(self.vocabulary)


class _WordFinder:
    """Looks up the words of a block of bytes, and makes strings only of those spelled otherwise."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary, self._table = vocabulary, WordTable()
        self._table.add(*_split(vocabulary.words))
        self._ids = np.append(vocabulary.ids(self._table.words()), np.int32(-1))

    def ids(self, data: Bytes, spans: Spans) -> Ids:
        """Each word's id, and -1 for the end of a line."""
        ids = self._ids[self._table.find(data, spans)]
        missed = np.flatnonzero(ids < 0)
        missed = missed[spans[missed, 2] > spans[missed, 1]]
        if len(missed):
            others = WordTable()
            numbers = others.add(data, spans[missed])
            ids[missed] = self._vocabulary.ids(others.words())[numbers]
        return ids


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _split(lines: list[str]) -> tuple[Bytes, Index]:
    block = "\n".join([*lines, ""])
    if block.count("\n") > len(lines):
        block = "".join(line.replace("\n", " ") + "\n" for line in lines)
    return split_words(_bytes(block))


@kernel
def _mark_lines(ids: Ids, start: int, eos: bool, tokens: Ids, starts: Index) -> None:
    """A line's end is -1 among the ids."""
    size, line, is_new = 0, 0, True
    for word in ids:
        if is_new:
            tokens[size], starts[line] = start, size
            size, line = size + 1, line + 1
        is_new = word < 0
        if eos or not is_new:
            tokens[size] = EOS if is_new else word
            size += 1
