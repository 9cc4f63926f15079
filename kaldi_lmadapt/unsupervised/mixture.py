"""A recording's mixture, and tuning its weights without a reference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kaldi_lmadapt.adapt.methods.topic import Rescaled
from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, Mask, offsets_of
from kaldi_lmadapt.corpus.vocabulary import BOS
from kaldi_lmadapt.ngram.mixing import em_weights, interpolated
from kaldi_lmadapt.ngram.model import BackoffModel, score_rows
from kaldi_lmadapt.ngram.trie import event_rows

from .cache import Cache
from .document_fit import DocumentFit
from .hypotheses import FirstPassHypothesis
from .retrieval import Retrieved, Retriever

_CONFIDENT = 0.7
_PRIOR_EVENTS = 100.0
_FIT_SHARE = 0.5
_LEAST_GAIN = 0.01  # Nats a word, below which the documents count as irrelevant.


@dataclass(frozen=True, eq=False)
class Predictions:
    """For some events, a row of probabilities for each component, the background's last.

    `context` is the length of each event's longest history that the retrieved text has.
    """

    probability: Doubles
    context: Index

    @classmethod
    def joined(cls, parts: Sequence[Predictions]) -> Predictions:
        return cls(
            np.hstack([part.probability for part in parts]),
            np.hstack([part.context for part in parts]),
        )


@dataclass(frozen=True, eq=False)
class Mixture:
    """The components are `fitted`, if there is one, and then those of `Retriever.names`."""

    retriever: Retriever
    retrieved: Retrieved
    cache: Cache | None
    fitted: DocumentFit | None = None

    @classmethod
    def from_components(
        cls, retriever: Retriever, heard: Sequence[FirstPassHypothesis], usable: Mask | None = None
    ) -> Mixture | None:
        """Query with the utterances' words, or with those that are marked as usable."""
        confidence = np.concatenate([each.confidence for each in heard])
        tokens = np.concatenate([each.tokens for each in heard])
        retrieved = retriever.retrieve(
            tokens, confidence if usable is None else confidence * usable
        )
        if retrieved is None:
            return None
        cache = Cache(heard, retriever.frequencies) if retriever.settings.cache else None
        return cls(retriever, retrieved, cache)

    @property
    def names(self) -> list[str]:
        return ["fit"] * (self.fitted is not None) + self.retriever.names

    @property
    def _models(self) -> list[BackoffModel | Rescaled | DocumentFit]:
        return [*([self.fitted] if self.fitted else []), *self.retrieved.models]

    def with_fit(self, table: Doubles) -> tuple[Mixture, Doubles]:
        """Add the fit, which costs too much to tune: it takes a share of the documents' weight."""
        table, models = table.copy(), len(self.retrieved.models)
        taken = _FIT_SHARE * table[:, :models]
        table[:, :models] -= taken
        mixture = replace(self, fitted=self.retriever.fitted(self.retrieved))
        return mixture, np.column_stack([taken.sum(axis=1), table])

    def predict(self, rows: Sequence[Ids]) -> list[Predictions]:
        """`rows` holds each utterance's n-grams."""
        every, cuts = np.concatenate(rows), offsets_of(np.array([len(each) for each in rows]))[1:-1]
        scores = [10.0 ** score_rows(model, every) for model in self._models]
        if self.cache is not None:
            scores.append(
                np.concatenate([self.cache.probabilities(i, r[:, -1]) for i, r in enumerate(rows)])
            )
        scores.append(10.0 ** score_rows(self.retriever.background, every))
        trie = self.retrieved.widest.trie
        context = np.searchsorted(trie.starts, trie.match(every)[0], "right") - 1
        return list(
            map(Predictions, np.split(np.array(scores), cuts, axis=1), np.split(context, cuts))
        )

    def to_backoff_model(self, weights: Doubles) -> BackoffModel:
        """One back-off model, with fixed weights and a cache of all the utterances."""
        background = self.retriever.background
        models = [m if isinstance(m, BackoffModel) else m.to_backoff_model() for m in self._models]
        models += [] if self.cache is None else [self.cache.to_backoff_model(background.vocabulary)]
        return interpolated([*models, background], weights)


def row_width(retriever: Retriever) -> int:
    return max(retriever.background.order, retriever.settings.order)


def held_out(retriever: Retriever, heard: Sequence[FirstPassHypothesis]) -> Predictions | None:
    """Predict each half's confident words from the documents that the other half retrieves.

    The halves are alternate utterances, or the two ends of a single one.
    """
    sizes = [len(each.tokens) for each in heard]
    half = (
        np.repeat(np.arange(len(heard)) % 2, sizes)
        if len(heard) > 1
        else np.arange(sizes[0]) * 2 // sizes[0]
    )
    parts = []
    for side in (0, 1):
        if mixture := Mixture.from_components(retriever, heard, half != side):
            rows = []
            for each, own in zip(heard, np.split(half == side, np.cumsum(sizes)[:-1]), strict=True):
                wanted = (own & (each.confidence >= _CONFIDENT))[each.tokens > BOS]
                rows.append(event_rows(each.tokens, row_width(retriever))[wanted])
            parts += mixture.predict(rows)
    events = Predictions.joined(parts) if parts else None
    return events if events and len(events.context) else None


def tuned_weights(retriever: Retriever, events: Predictions) -> Doubles:
    """A row of weights for each length of context; all are equal unless weighting by history."""
    weights = em_weights(
        events.probability, prior=_PRIOR_EVENTS * retriever.prior_weights(), tolerance=1e-4
    )
    table = np.tile(weights, (row_width(retriever), 1))
    for length in range(len(table) if retriever.settings.weighting == "history" else 0):
        own = events.probability[:, events.context == length]
        table[length] = em_weights(own, prior=_PRIOR_EVENTS * weights, tolerance=1e-4)
    return table


def is_relevant(retriever: Retriever, events: Predictions) -> bool:
    """Whether the documents predict held-out words better than the recording alone does."""

    def likelihood(probability: Doubles) -> float:
        weights = em_weights(probability, tolerance=1e-4)
        return float(np.log(np.einsum("m,me->e", weights, probability)).mean())

    without = events.probability[-1 - retriever.settings.cache :]
    return likelihood(events.probability) - likelihood(without) > _LEAST_GAIN
