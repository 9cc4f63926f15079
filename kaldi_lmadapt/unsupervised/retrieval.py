"""The models that one query leads to."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.adapt.methods.topic import Rescaled, log_factors, topic_frequencies
from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.estimate.kneser_ney import kneser_ney
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.stationary import word_frequencies
from kaldi_lmadapt.retrieve.index import DocumentIndex
from kaldi_lmadapt.retrieve.rankers import Query, rank
from kaldi_lmadapt.retrieve.terminology import TermScorer

from .document_fit import DEPTH, DocumentFit
from .settings import Settings

_MOST_TOKENS = 2_000_000  # Of retrieved text, which bounds a recording's time and memory.
_MOST_FITS = 2  # At once, since a fit takes more memory than anything else that a thread does.
_LEAST_CONFIDENCE = 0.3


@dataclass(frozen=True, eq=False)
class Retrieved:
    """Models of the best few, more and many documents, and then the topic's background.

    `text` is that of the many. `widest` has every history of the others, the background's apart.
    """

    documents: Index
    scores: Doubles
    text: Text
    topic_text: Text
    models: list[BackoffModel | Rescaled]
    widest: BackoffModel


class Retriever:
    """The background and the documents, which all recordings share."""

    def __init__(
        self, background: BackoffModel, index: DocumentIndex, settings: Settings, language: str
    ) -> None:
        self.background, self.index, self.settings = background, index, settings
        self._room_to_fit = threading.Semaphore(_MOST_FITS)
        self.frequencies = word_frequencies(background) + 1e-12
        lemmatise = settings.topic is not None and settings.topic.features != "all"
        self.lexicon = TermScorer.from_index(
            background.vocabulary, index, language if lemmatise else None
        )
        self._to_index = np.append(
            index.vocabulary.ids(background.vocabulary.words, -1), np.int32(-1)
        )
        self._to_model = background.vocabulary.ids(index.vocabulary.words)

    @property
    def names(self) -> list[str]:
        """The components whose weights are tuned, in order."""
        names = [f"best {depth}" for depth in self.settings.depths]
        return (
            names
            + ["topic"] * bool(self.settings.topic)
            + ["cache"] * self.settings.cache
            + ["background"]
        )

    def prior_weights(self) -> Doubles:
        """Wider sets of documents get more: 2 parts for each 1 of the next narrower."""
        depths = 2.0 ** np.arange(len(self.settings.depths))
        rest = [0.25] * bool(self.settings.topic) + [0.1] * self.settings.cache
        weights = np.array(
            [*(0.6 * depths / depths.sum()), *rest, 0.05 if self.settings.topic else 0.3]
        )
        return weights / weights.sum()

    def retrieve(self, tokens: Ids, confidence: Doubles) -> Retrieved | None:
        """None if no document has any of the words."""
        settings = self.settings
        asked = self._to_index[
            np.where((tokens >= FIRST_WORD) & (confidence >= _LEAST_CONFIDENCE), tokens, -1)
        ]
        documents, scores = rank(
            self.index, Query(asked, confidence), settings.ranker, settings.depths[-1]
        )
        if not len(documents):
            return None
        room = np.searchsorted(np.cumsum(np.diff(self.index.bounds)[documents]), _MOST_TOKENS) + 1
        texts = [self._text(documents[: min(depth, room)]) for depth in settings.depths]
        plain = [kneser_ney(count_text(text, settings.order), warn=False) for text in texts]
        models: list[BackoffModel | Rescaled] = [*plain]
        narrow = texts[:-1] or texts
        if settings.topic:
            models.append(self._rescaled(self.background, self.frequencies, narrow))
            if len(texts) > 1:
                general = topic_frequencies(texts[-1], self.frequencies)
                models[-2] = self._rescaled(plain[-1], general, narrow)
        return Retrieved(documents, scores, texts[-1], narrow[len(narrow) // 2], models, plain[-1])

    def fitted(self, retrieved: Retrieved) -> DocumentFit:
        text = retrieved.text.select(retrieved.text.groups < DEPTH)
        with self._room_to_fit:
            return DocumentFit.fit(text, self.background, self.settings.order)

    def _text(self, documents: Index) -> Text:
        text = self.index.text(documents)
        return Text(self.background.vocabulary, self._to_model[text.tokens], text.groups)

    def _rescaled(self, model: BackoffModel, general: Doubles, texts: Sequence[Text]) -> Rescaled:
        assert self.settings.topic is not None
        topic = np.mean([topic_frequencies(text, general) for text in texts], axis=0)
        feature = self.settings.topic.grouping(self.lexicon, texts[-1])
        factors = log_factors(model, general, topic, feature, texts[-1], self.settings.topic.steps)
        return Rescaled(model, self.settings.exponent * factors)
