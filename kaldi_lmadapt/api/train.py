"""Making models from text."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from kaldi_lmadapt.adapt.methods.interpolation import tuned_weights
from kaldi_lmadapt.adapt.resize.projection import Marginals
from kaldi_lmadapt.adapt.resize.pruning import prune
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus.normalize import Normalizer
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.corpus.read.batches import read_batches
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.change_vocabulary import with_vocabulary
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.estimate.katz_witten_bell import katz, witten_bell
from kaldi_lmadapt.ngram.estimate.kneser_ney import kneser_ney
from kaldi_lmadapt.ngram.events import by_order
from kaldi_lmadapt.ngram.mixing import interpolated
from kaldi_lmadapt.ngram.model import BackoffModel, from_probabilities
from kaldi_lmadapt.ngram.trie_sets import closed

from .inputs import TextSource, load_text, load_vocabulary, require_choice
from .models import ModelSource, normalised_backoff_model, require_same_case

log = logging.getLogger(__name__)

_SMOOTHERS = {
    "kneser-ney": partial(kneser_ney),
    "katz": partial(katz),
    "witten-bell": partial(witten_bell, interpolate=True),
    "witten-bell-backoff": partial(witten_bell, interpolate=False),
}


def train_lm(
    text: TextSource,
    *,
    order: int = 3,
    vocab: PathLike | None = None,
    smoothing: str = "kneser-ney",
    min_counts: Sequence[int] = (1,),
    reading: TextOptions = DEFAULT,
) -> BackoffModel:
    """Estimate a back-off model. With `vocab`, all other words count as the unknown word.

    `smoothing` is "kneser-ney", "katz", "witten-bell" or "witten-bell-backoff". `min_counts` gives
    each order's cut-off; unigrams always stay, and the last value serves all higher orders.
    """
    require_choice("smoothing", smoothing, list(_SMOOTHERS))
    vocabulary = load_vocabulary(vocab, reading)
    sentences = load_text(text, reading, vocabulary)
    counts = count_text(sentences.over(vocabulary or sentences.vocabulary), order)
    del sentences
    if counts.trie.order < order:
        log.warning(
            "no sentence is long enough for %d-grams; the order is %d", order, counts.trie.order
        )
    model = _SMOOTHERS[smoothing](counts)
    if max(min_counts, default=1) > 1:
        keep = counts.count >= by_order(min_counts, counts.trie)
        keep[: counts.trie.starts[2]] = True
        model = model.only(closed(counts.trie, keep))
        model = from_probabilities(model.vocabulary, model.trie, model.linear()[0])
    return model


def train_on_disk(
    paths: Sequence[PathLike],
    output: PathLike,
    memory: int,
    *,
    order: int,
    vocab: PathLike | None,
    reading: TextOptions,
) -> None:
    """Write the Kneser-Ney model of `train_lm` as an ARPA file, within `memory` bytes."""
    from kaldi_lmadapt.ngram.estimate.on_disk import train_spilled

    vocabulary = load_vocabulary(vocab, reading)

    def batches(path: PathLike) -> Iterator[Text]:
        rest = read_batches(path, reading.format, reading.encoding)
        if (first := next(rest, None)) is None:
            raise bad_file(path, "the text is empty", "Give a file with one sentence a line")
        yield load_text(first, reading, vocabulary)
        normalizer = Normalizer(vocabulary, reading.language)
        yield from map(normalizer.text, rest) if reading.normalize else rest

    train_spilled(chain.from_iterable(map(batches, paths)), vocabulary, order, output, memory)


def mix_lms(
    lms: Sequence[ModelSource],
    *,
    weights: Sequence[float] | None = None,
    dev: TextSource | None = None,
    vocab: PathLike | None = None,
    reading: TextOptions = DEFAULT,
) -> BackoffModel:
    """Interpolate models, with the `weights` given or those that are best on `dev`.

    The result has the highest of their orders and, without `vocab`, all of their words.
    """
    if len(lms) < 2 or (weights is None) == (dev is None):
        raise LmAdaptError("mixing needs at least two LMs, and either --dev or --weights.")
    if weights is not None and not (len(weights) == len(lms) and min(weights) >= 0 < sum(weights)):
        raise LmAdaptError(f"--weights needs {len(lms)} numbers, one for each LM, none negative.")
    models = [normalised_backoff_model(lm) for lm in lms]
    vocabulary = models[0].vocabulary
    for model in models[1:]:
        require_same_case(models[0], model, reading)
        vocabulary = vocabulary.extended(model.vocabulary.words)
    if listed := load_vocabulary(vocab, reading):
        vocabulary = listed.respelled(vocabulary)
    models = [with_vocabulary(model, vocabulary) for model in models]
    if dev is not None:
        shares = tuned_weights(models, load_text(dev, reading, vocabulary))
    else:
        shares = np.array(weights, float) / np.sum(weights or ())
    log.info("weights: %s", ",".join(f"{share:.4f}" for share in shares))
    return interpolated(models, shares).loadable()


def prune_lm(
    lm: ModelSource, *, max_ngrams: int | None = None, threshold: float | None = None
) -> BackoffModel:
    """Shrink a model by relative entropy, and refit what remains.

    Give the exact number of n-grams to keep, unigrams included, or the least relative rise in
    perplexity that an n-gram must prevent.
    """
    if (max_ngrams is None) == (threshold is None) or not (threshold or 0) >= 0:
        raise LmAdaptError("pruning needs either --max-ngrams or a --threshold of 0 or more.")
    return prune(
        Marginals.from_model(normalised_backoff_model(lm)),
        max_ngrams=max_ngrams,
        threshold=threshold or 0.0,
    )
