"""Hierarchical maximum entropy from two texts."""

from __future__ import annotations

from collections.abc import Sequence

from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.ngram.model import LanguageModel

from .inputs import TextSource, load_text, load_vocabulary


def maxent_lm(
    background: TextSource,
    text: TextSource,
    *,
    dev: TextSource | None = None,
    vocab: PathLike | None = None,
    order: int = 3,
    classes: Sequence[int] | None = None,
    reading: TextOptions = DEFAULT,
) -> LanguageModel:
    """Train a hierarchical Bayesian maximum-entropy model on background and in-domain text.

    Without `classes` it is a back-off model. With the numbers of classes, from coarse to fine, it
    is a class-factored one, which can score text, lattices and N-best lists but is not compiled.
    """
    from kaldi_lmadapt.adapt.maxent.class_model import class_maxent
    from kaldi_lmadapt.adapt.maxent.word_model import maxent

    listed = load_vocabulary(vocab, reading)
    general = load_text(background, reading, listed)
    domain = load_text(text, reading, listed or general.vocabulary)
    vocabulary = listed or general.vocabulary.extended(domain.vocabulary.words)
    heldout = None if dev is None else load_text(dev, reading, vocabulary).over(vocabulary)
    general, domain = general.over(vocabulary), domain.over(vocabulary)
    if classes:
        return class_maxent(general, domain, heldout, order=order, classes=classes)
    return maxent(general, domain, heldout, order=order)
