"""The hierarchical Gaussian prior over a background and an in-domain exponential model.

Training maximises equation 4 of Alumäe and Kurimo:

    Σ_d [ log-likelihood_d(λ_d) − |λ_d − λ*|² / 2σ_d² ] − |λ*|² / 2σ*²

The best global weights λ* are a weighted mean of the two domains', so they are solved for
exactly, and the two sets that remain are trained jointly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.adapt.engine.fitting import newton_step
from kaldi_lmadapt.adapt.engine.lbfgs import Preconditioner, dot, minimise
from kaldi_lmadapt.adapt.engine.model import Engine
from kaldi_lmadapt.adapt.tuning.search import compass_search
from kaldi_lmadapt.base.compute.arrays import Doubles, Index
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.ngram.sweeps import Layout

from .settings import Variances

# Tuning starts from variances that suit texts of usual sizes, where the smaller text stays the
# closer to the global weights. It steps their logarithms, the in-domain one first.
_START = Variances(shared=1.5, background=0.7, domain=0.15)
_FIRST_STEPS = Variances(shared=-0.5, background=0.6, domain=-0.8)
_TRIALS = 13  # Each is a fit; this gives every variance about four.

# Tolerances are in nats for each in-domain event. A trial need only rank the variances, and
# starts from the last one's weights, so it stops early.
_FINAL_TOLERANCE, _FINAL_ITERATIONS = 3e-4, 60
_FIRST_TOLERANCE = 1e-3
_TRIAL_TOLERANCE, _TRIAL_ITERATIONS = 2e-3, 14
# The objective is mostly the background's, so a tiny text must not set a tiny tolerance.
_MOST_BACKGROUND_EVENTS_PER_EVENT = 30


class _Precision(NamedTuple):
    """The prior's 2 × 2 matrix for one feature's two weights, once λ* is eliminated."""

    background: float
    across: float
    domain: float

    @classmethod
    def from_variances(cls, variances: Variances) -> _Precision:
        shared, background, domain = (1 / variance for variance in variances)
        total = shared + background + domain
        return cls(
            background=background - background**2 / total,
            across=-background * domain / total,
            domain=domain - domain**2 / total,
        )


@dataclass(frozen=True, eq=False)
class DomainCounts:
    """A text, as its history weights and its counts of the features."""

    engine: Engine
    count: Doubles
    level_ends: Index
    events: float

    @classmethod
    def from_counts(
        cls,
        layout: Layout,
        prior: tuple[Doubles, Doubles],
        features: Index,
        weight: Doubles,
        count: Doubles,
    ) -> DomainCounts:
        level_ends = np.searchsorted(features, layout.first[layout.levels[1:]])
        engine = Engine.from_masses(layout, *prior, weight, features)
        return cls(engine, count[features], level_ends, float(weight.sum()))

    def lengths(self) -> Index:
        """How many steps of context each feature has."""
        return np.searchsorted(self.level_ends, np.arange(len(self.count)), "right")

    def loss(self, weights: Doubles) -> tuple[float, Doubles]:
        """The negated log-likelihood, up to a constant, and the expected counts."""
        value, expected = self.engine.evaluate(weights)
        return value - dot(weights, self.count), expected


class Hierarchy:
    """Fits for one set of variances after another, each starting from the last."""

    def __init__(self, background: DomainCounts, domain: DomainCounts) -> None:
        self.background, self.domain = background, domain
        self.features = len(domain.count)
        self._weights = np.zeros(2 * self.features)

    @property
    def weights(self) -> Doubles:
        """A row for the background, and one for the domain."""
        return self._weights.reshape(2, -1)

    def objective(
        self, variances: Variances, flat: Doubles
    ) -> tuple[float, Doubles, Preconditioner]:
        """Equation 4 negated, its gradient and a preconditioner, at both rows of weights."""
        prior, texts = _Precision.from_variances(variances), (self.background, self.domain)
        weights = flat.reshape(2, -1)
        losses, expected = zip(
            *ordered_map(lambda row: texts[row].loss(weights[row]), range(2)), strict=True
        )
        gradient = np.empty_like(weights)
        gradient[0] = prior.background * weights[0] + prior.across * weights[1]
        gradient[1] = prior.across * weights[0] + prior.domain * weights[1]
        value = losses[0] + losses[1] + dot(flat, gradient.ravel()) / 2
        for row, text in enumerate(texts):
            gradient[row] += expected[row]
            gradient[row] -= text.count

        def solve(row: int, precision: Doubles, vector: Doubles) -> Doubles:
            text = texts[row]
            return newton_step(text.engine.tree, expected[row], text.count, precision, vector)

        def precondition(vector: Doubles) -> Doubles:
            # Block elimination of the domain's weights, with a diagonal Schur complement.
            for_background, for_domain = vector.reshape(2, -1)
            solve_domain = partial(solve, 1, np.full(self.features, prior.domain))
            domain_curvature = prior.domain + (expected[1] + self.domain.count) / 2
            schur = prior.background - prior.across**2 / domain_curvature
            step = solve(0, schur, for_background - prior.across * solve_domain(for_domain))
            return np.concatenate([step, solve_domain(for_domain - prior.across * step)])

        return value, gradient.ravel(), precondition

    def fit(
        self,
        variances: Variances,
        tolerance_per_event: float = _FINAL_TOLERANCE,
        iterations: int = _FINAL_ITERATIONS,
    ) -> Doubles:
        """The in-domain weights."""
        events = max(self.domain.events, self.background.events / _MOST_BACKGROUND_EVENTS_PER_EVENT)
        self._weights = minimise(
            partial(self.objective, variances),
            self._weights,
            tolerance=tolerance_per_event * events,
            iterations=iterations,
        ).weights
        return self.weights[1]

    def tune(self, dev: DomainCounts) -> Variances:
        """The variances under which the in-domain weights predict `dev` best."""

        def at(point: Sequence[float]) -> Variances:
            domain, background, shared = map(math.exp, point)
            return Variances(shared, background, domain)

        def loss(point: Sequence[float]) -> float:
            weights = self.fit(at(point), _TRIAL_TOLERANCE, _TRIAL_ITERATIONS)
            return dev.loss(weights)[0] / dev.events

        self.fit(_START, _FIRST_TOLERANCE)
        start = [math.log(variance) for variance in reversed(_START)]
        return at(compass_search(loss, start, _FIRST_STEPS[::-1], _TRIALS))
