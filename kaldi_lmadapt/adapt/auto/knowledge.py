"""What is known before the text is fitted: the background, the further sources, word classes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from kaldi_lmadapt.adapt.method import Task
from kaldi_lmadapt.adapt.methods.interpolation import tuned_weights
from kaldi_lmadapt.base.compute.arrays import Doubles, Ids
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.mixing import interpolated
from kaldi_lmadapt.ngram.model import BackoffModel

from .class_ngrams import ClassNgram, cluster_words, word_weights
from .core import Core


@dataclass(frozen=True, eq=False)
class Knowledge:
    """`others` are the cores of the background and of each source, with their mixture `weights`.

    `prior` is what the text is fitted from, and has all their n-grams. `is_whole` says whether the
    background's core is all of it. `frequency` has each word's in the mixture, and `labels` its
    class in each clustering.
    """

    others: list[BackoffModel]
    weights: Doubles
    prior: BackoffModel
    is_whole: bool
    frequency: Doubles
    labels: list[Ids]

    @classmethod
    def from_task(cls, task: Task[BackoffModel], text: Text, heldout: Text) -> Knowledge:
        cores = [Core.from_model(task.background, text)]
        cores += [Core.from_model(source.model(task.order), text) for source in task.sources]
        others = [core.model for core in cores]
        weights = tuned_weights(others, heldout)
        frequency = np.einsum("m,mw->w", weights, [core.word_frequency for core in cores])
        labels = cluster_words(cores, weights, text)
        return cls(others, weights, _mixture(others, weights), cores[0].is_whole, frequency, labels)

    def without(self, number: int) -> Knowledge:
        """With one of the `others` left out."""
        others = [model for place, model in enumerate(self.others) if place != number]
        weights = np.delete(self.weights, number) / (1 - self.weights[number])
        return replace(self, others=others, weights=weights, prior=_mixture(others, weights))

    def with_prior(self, prior: BackoffModel) -> Knowledge:
        for model in self.others:  # Text that was drawn from an LM lacks some of its n-grams.
            prior = prior.covering(model.trie)[0]
        others, weights = [*self.others, prior], np.append(self.weights, 0.0)
        return replace(self, others=others, weights=weights, prior=prior)

    def classes_of(self, text: Text, order: int) -> list[ClassNgram]:
        shares = word_weights(text, self.frequency)
        return list(ordered_map(lambda label: ClassNgram(text, label, shares, order), self.labels))


def _mixture(models: list[BackoffModel], weights: Doubles) -> BackoffModel:
    return interpolated(models, weights) if len(models) > 1 else models[0]
