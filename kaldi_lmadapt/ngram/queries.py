"""Asking a model about words and sentences, as with KenLM's Python module."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Bytes, Doubles, Ids, Index
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.compute.word_table import WordTable, split_words
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS, Vocabulary

NEVER = -99.0  # ARPA's log-probability of <s>.

_NO_HISTORY = -1
_BATCH_SENTENCES = 20_000  # A piece of work for a thread.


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
        batches = (
            lines[at : at + _BATCH_SENTENCES] for at in range(0, len(lines), _BATCH_SENTENCES)
        )
        table = WordTable()
        numbered = [table.add(*found) for found in ordered_map(_split, batches)]
        ids = self.vocabulary.ids(table.words())

        def scores(numbers: Ids) -> Doubles:
            count = np.count_nonzero(numbers < 0)
            tokens, starts = (
                np.empty(len(numbers) + eos * count, np.int32),
                np.empty(count, np.int64),
            )
            _mark_lines(numbers, ids, BOS if bos else _NO_HISTORY, bool(eos), tokens, starts)
            return np.add.reduceat(self.score_tokens(tokens), starts)

        return np.concatenate([np.empty(0), *ordered_map(scores, numbered)])


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _split(lines: list[str]) -> tuple[Bytes, Index]:
    block = "\n".join([*lines, ""])
    if block.count("\n") > len(lines):
        block = "".join(line.replace("\n", " ") + "\n" for line in lines)
    return split_words(_bytes(block))


@kernel
def _mark_lines(numbers: Ids, ids: Ids, start: int, eos: bool, tokens: Ids, starts: Index) -> None:
    """A line's end is -1 among the numbers."""
    size, line, is_new = 0, 0, True
    for number in numbers:
        if is_new:
            tokens[size], starts[line] = start, size
            size, line = size + 1, line + 1
        is_new = number < 0
        if eos or not is_new:
            tokens[size] = EOS if is_new else ids[number]
            size += 1
