"""Making models from models: mixing, pruning and improving a first-pass LM."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from ..adapt.first_pass import first_pass
from ..adapt.interpolation import tuned_weights
from ..adapt.projection import Source
from ..adapt.pruning import prune
from ..base.errors import LmAdaptError
from ..base.reading import PathLike
from ..corpus.agreement import case_mismatch
from ..corpus.options import DEFAULT, TextOptions
from ..ngram.mixing import interpolated
from ..ngram.model import BackoffModel
from ..ngram.revocabulary import with_vocabulary
from .storage import ModelSource, sound_model
from .texts import TextSource, load_text, load_vocabulary

log = logging.getLogger(__name__)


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
    models = [sound_model(lm) for lm in lms]
    vocabulary = models[0].vocabulary
    for model in models[1:]:
        _check_overlap(models[0], model, reading)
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
    return prune(Source.of(sound_model(lm)), max_ngrams=max_ngrams, threshold=threshold or 0.0)


def first_pass_lm(
    small: ModelSource,
    large: ModelSource,
    *,
    reselect: bool = False,
    histories: TextSource | None = None,
    reading: TextOptions = DEFAULT,
) -> BackoffModel:
    """Move `small` toward `large`, keeping its n-grams or, with `reselect`, their number.

    Histories are weighed by `large`'s stationary distribution, or by the text `histories`.
    """
    own, other = sound_model(small), sound_model(large)
    _check_overlap(own, other, reading)
    if sum(own.ngram_counts) > sum(other.ngram_counts):
        log.warning("SMALL has more n-grams than LARGE. Are the arguments swapped?")
    text = None if histories is None else load_text(histories, reading, own.vocabulary)
    return first_pass(own, other, reselect=reselect, histories=text)


def _check_overlap(a: BackoffModel, b: BackoffModel, reading: TextOptions) -> None:
    if not reading.allow_oov and (words := case_mismatch(a.vocabulary, b.vocabulary)):
        cause = f"the LMs differ in letter case ({words})"
        raise LmAdaptError(
            f"{cause}. Train one again with --vocab and --normalize, or add --allow-oov."
        )
