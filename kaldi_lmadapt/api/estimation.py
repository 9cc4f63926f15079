"""Making models from text."""

from __future__ import annotations

from ..base.reading import PathLike
from ..corpus.options import DEFAULT, TextOptions
from ..ngram.counts import count_text
from ..ngram.kneser_ney import kneser_ney
from ..ngram.model import BackoffModel
from .texts import TextSource, load_text, load_vocabulary


def train_lm(
    text: TextSource,
    *,
    order: int = 3,
    vocab: PathLike | None = None,
    reading: TextOptions = DEFAULT,
) -> BackoffModel:
    """Estimate a back-off model. With `vocab`, all other words count as the unknown word."""
    vocabulary = load_vocabulary(vocab, reading)
    sentences = load_text(text, reading, vocabulary)
    return kneser_ney(count_text(sentences.over(vocabulary or sentences.vocabulary), order))
