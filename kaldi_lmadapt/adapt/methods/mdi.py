"""Minimum discrimination information adaptation (Huang et al., Interspeech 2020).

The result is the model closest to the background, in relative entropy, in which the n-grams that
are frequent in the text have the frequency that they have there.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.adapt.engine.fitting import fit, iterative_scaling
from kaldi_lmadapt.adapt.engine.model import Engine, apply_weights
from kaldi_lmadapt.adapt.method import Method, Task
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.settings import Settings, setting
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.defects import spell
from kaldi_lmadapt.ngram.estimate.kneser_ney import kneser_ney
from kaldi_lmadapt.ngram.events import Events, by_order
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.stationary import Chain
from kaldi_lmadapt.ngram.sweeps import Layout
from kaldi_lmadapt.ngram.trie_sets import closed, subset

log = logging.getLogger(__name__)

_TOLERANCE_PER_EVENT = 1e-5
_SMALL_WORK = 20_000_000  # Entries visited in all: a fraction of a second.


@dataclass(frozen=True)
class MdiSettings(Settings):
    thresholds: Sequence[int] = setting((2, 2, 2), "The least count of a constraint, by order.")
    optimizer: str = setting(
        "lbfgs", "L-BFGS, or the paper's iterative scaling.", choices=("lbfgs", "gis")
    )
    histories: str = setting(
        "text", "Whose history distribution weighs the constraints.", choices=("text", "background")
    )
    precision: float = setting(0.1, "The strength of the prior.", least=1e-12)


def adapt_mdi(task: Task[BackoffModel], settings: MdiSettings) -> Adaptation:
    background, text, order, precision = task.background, task.text, task.order, settings.precision
    counts = count_text(text, order)
    chosen = counts.count >= np.maximum(by_order(settings.thresholds, counts.trie), 1)
    if not chosen.any():
        raise bad_file(text.name, "no n-gram reaches its count threshold", "Lower --thresholds")
    keep = closed(counts.trie, chosen)
    keep[counts.trie.level(1)] = True
    constraints, places = subset(counts.trie, keep)
    prior, moved = background.covering(constraints)
    features, trie = moved[places[chosen[keep]]], prior.trie
    events = text.words + text.sentences
    if settings.histories == "text":
        weight, target = (
            Events.from_tokens(trie, text.tokens).history_weights(trie),
            counts.count[chosen],
        )
    else:
        # The text's own counts are out of reach here: an n-gram cannot be more frequent than the
        # background lets its history be. So take its conditionals, under the same histories.
        weight = events * Chain(trie, *prior.linear()).stationary()
        domain, places = kneser_ney(counts, warn=False).covering(trie)
        spread = np.zeros(domain.trie.histories)
        spread[places[: len(weight)]] = weight
        target = Chain(domain.trie, *domain.linear()).expected(spread)[places[features]]
        target = np.maximum(target, 0.0)
    engine = Engine(Layout.from_trie(trie), *prior.linear(), weight, features)
    # Small problems are cheap to solve to the end.
    spare = min(_SMALL_WORK // engine.size, 20_000)
    tolerance = _TOLERANCE_PER_EVENT * events * (1e-6 if spare > 500 else 1.0)
    if settings.optimizer == "gis":
        solution = iterative_scaling(
            engine,
            target,
            precision,
            overlap=order,
            tolerance=tolerance,
            iterations=max(spare, 300),
        )
    else:
        solution = fit(engine, target, precision, tolerance=tolerance, iterations=max(spare, 150))
    violation = np.abs(engine.evaluate(solution.weights)[1] - target)
    worst = int(violation.argmax())
    log.info(
        "MDI: %s constraints, %s after %d iterations; largest constraint violation %.3g "
        "counts, on %s (target %.6g)",
        f"{len(features):,}",
        "converged" if solution.converged else "stopped",
        len(solution.trace) - 1,
        violation[worst],
        spell(prior, features[worst]),
        target[worst],
    )
    del engine
    reached: dict[str, float | str] = {
        "constraints": len(features),
        "iterations": len(solution.trace) - 1,
        "largest_violation": float(violation[worst]),
    }
    trace = [value / events for value in solution.trace]
    return Adaptation(apply_weights(prior, features, solution.weights), "mdi", reached, trace=trace)


METHOD = Method(
    adapt_mdi, "minimum discrimination information", MdiSettings, ignores=("dev",), has_paper=True
)
