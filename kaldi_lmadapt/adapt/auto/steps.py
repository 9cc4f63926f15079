"""Steps 2 to 4 of `auto`: the regularised fit, the gated mixture and the calibration.

`tune_steps` finds their parameters on held-out text, and `apply_steps` uses those on another text.
Both give the adapted model, and for step 5 which of its nodes the pruned background lists.
"""

from __future__ import annotations

import logging
from functools import partial
from typing import NamedTuple

from kaldi_lmadapt.adapt.tuning.heldout import some_recordings, some_sentences
from kaldi_lmadapt.base.compute.arrays import Doubles, Mask
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.token_scorer import TokenScorer
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import Trie

from .calibration import calibration_terms
from .components import ComponentModels, DomainModels
from .gated_mixture import GatedMixture
from .likely_ngrams import likely_ngrams
from .log_linear import corrected, tune_correction
from .ngram_stats import NgramStats, collect_stats
from .regularised_mdi import RegularisedFit, TunedFit

log = logging.getLogger(__name__)

# The fit's three settings describe a prior, so a sample of a long text finds them as well.
_MOST_TRIAL_TOKENS, _MOST_TRIAL_DEV_TOKENS = 150_000, 30_000


class Parameters(NamedTuple):
    """What tuning found. `calibration` is None if it gained nothing.

    `likely` are the n-grams to add for the class models.
    """

    fit: TunedFit
    likely: Trie
    gating: Doubles
    calibration: Doubles | None

    def summary(self) -> dict[str, float | str]:
        chosen = "gated mixture" if self.calibration is None else "calibrated gated mixture"
        return {"chosen": chosen, **self.fit.settings._asdict()}


def tune_steps(
    components: ComponentModels, text: Text, dev: Text, order: int, only_for: Text | None = None
) -> tuple[Parameters, tuple[BackoffModel, Mask]]:
    """With `only_for`, a text that includes `dev`, the models have just what scoring it needs."""
    log.info("2/5 tuning the regularised fit")
    stats, fit, likely = _tuned_stats(components, text, dev, order, only_for)
    log.info("3/5 tuning the mixture")
    gated = GatedMixture(stats)
    mixture = gated.model(gating := gated.tuned(dev))
    log.info("4/5 calibrating")
    calibration = tune_correction(mixture, partial(calibration_terms, stats, mixture), dev)
    model = _calibrated(mixture, stats, calibration)
    return Parameters(fit, likely, gating, calibration), (model, ~stats.others[0].implied)


def apply_steps(
    components: ComponentModels, text: Text, parameters: Parameters, order: int
) -> tuple[BackoffModel, Mask]:
    stats = _refitted_stats(components, text, parameters, order)
    mixture = GatedMixture(stats).model(parameters.gating)
    return _calibrated(mixture, stats, parameters.calibration), ~stats.others[0].implied


def _tuned_stats(
    components: ComponentModels, text: Text, dev: Text, order: int, only_for: Text | None
) -> tuple[NgramStats, TunedFit, Trie]:
    domain = DomainModels.from_text(text, components, order)
    likely = likely_ngrams(domain.classes, domain.counts, order)
    fitted, fit = _tuned_fit(components, domain, dev, order)
    return collect_stats(fitted, domain, components, likely, only_for), fit, likely


def _tuned_fit(
    components: ComponentModels, domain: DomainModels, dev: Text, order: int
) -> tuple[BackoffModel, TunedFit]:
    sample = domain
    if len(domain.text.tokens) > _MOST_TRIAL_TOKENS:
        text = some_recordings(domain.text, _MOST_TRIAL_TOKENS)
        sample = DomainModels.from_text(text, components, order)
    fit = RegularisedFit(components.prior, sample)
    others: list[TokenScorer] = [sample.kneser_ney, *components.models, *sample.classes]
    tuned = fit.tuned(some_sentences(dev, _MOST_TRIAL_DEV_TOKENS), others)
    if sample is not domain:
        del fit
        fit = RegularisedFit(components.prior, domain)
    return fit.refitted(tuned)


def _refitted_stats(
    components: ComponentModels, text: Text, parameters: Parameters, order: int
) -> NgramStats:
    domain = DomainModels.from_text(text, components, order)
    fitted = RegularisedFit(components.prior, domain).refitted(parameters.fit)[0]
    return collect_stats(fitted, domain, components, parameters.likely)


def _calibrated(mixture: BackoffModel, stats: NgramStats, weights: Doubles | None) -> BackoffModel:
    terms = partial(calibration_terms, stats, mixture)
    return mixture if weights is None else corrected(mixture, terms, weights)
