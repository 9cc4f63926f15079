"""The exponential model that every method here fits.

    p(w|h) = prior(w|h) · c(hw) / Z(h),     c(hw) = c(h'w) · exp λ(hw)

The prior is a back-off function, which need not sum to one. Some of its entries are features and
have a weight λ. Given how often each history occurs, ``Σ weight(h) · log Z(h)`` is convex in λ,
and its gradient is the features' expected counts. The methods differ only in their priors,
features, targets for those counts, and history weights.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Links, Mask, lookup, offsets_of, spans
from kaldi_lmadapt.base.compute.kernels import AHEAD, kernel, look_ahead
from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.ngram.model import BackoffModel, from_masses
from kaldi_lmadapt.ngram.sweeps import BackoffStructure, Block, backward, forward
from kaldi_lmadapt.ngram.trie import START

from .lbfgs import dot


class MaxentObjective:
    """Evaluates the model on the histories that have weight, and their suffixes.

    So an evaluation costs what the in-domain text touches, however large the prior. `features`
    are entries in increasing order; one whose history is out of reach has no expected count.
    None stands for all the `predicted` entries.
    """

    def __init__(
        self, structure: BackoffStructure, weight: Doubles, features: Index | None
    ) -> None:
        """It has no prior yet. `set_prior` or `set_masses` gives it one."""
        self._entries, self._histories, self._part = restrict_to_histories(structure, weight > 0)
        self._weight = weight[self._histories]
        self._places: Index | slice = slice(START + 1, None)
        if features is not None:
            self._places = np.maximum(lookup(self._entries, features), 0)
        self._mass, self._backoff = np.zeros(0), np.zeros(0)

    @classmethod
    def from_model(
        cls, prior: BackoffModel, weight: Doubles, features: Index | None, power: float = 1.0
    ) -> MaxentObjective:
        objective = cls(prior.structure, weight, features)
        objective.set_prior(prior, power)
        return objective

    @property
    def size(self) -> int:
        """The number of entries that a sweep visits."""
        return len(self._entries)

    @property
    def predicted(self) -> Index:
        """The entries that a sweep of a model's trie visits, but for the root and ``<s>``."""
        return self._entries[START + 1 :]

    def set_prior(self, prior: BackoffModel, power: float) -> None:
        """Take a model that has the same structure, raised to a power."""
        self._mass = prior.probabilities(self._entries, power)
        self._backoff = prior.backoffs(self._histories, power)

    def set_masses(self, mass: Doubles, backoff: Doubles) -> None:
        """Take any back-off function that has the same structure."""
        self._mass, self._backoff = mass[self._entries], backoff[self._histories]

    @cached_property
    def tree(self) -> Index:
        """For each feature, the number of its longest suffix that is a feature, or -1."""
        nearest = np.full(self.size, -1)
        nearest[self._places] = np.arange(len(nearest[self._places]))
        nearest[0] = -1
        _inherit(self._part.suffix, nearest)
        return nearest[self._part.suffix[self._places]]

    def evaluate(self, weights: Doubles) -> tuple[float, Doubles]:
        """``Σ weight(h) · log Z(h)``, and each feature's expected count."""
        mass = scaled_masses(self._part, self._mass, self._places, weights)
        values = forward(self._part, mass, self._backoff)
        expected = backward(self._part, values, self._weight)
        with np.errstate(all="ignore"):
            return dot(self._weight, np.log(values.total)), expected[self._places]


def restrict_to_histories(
    structure: BackoffStructure, wanted: Mask
) -> tuple[Index, Index, BackoffStructure]:
    """The entries and histories that some histories need, and their structure."""
    wanted = wanted.copy()
    for level in reversed(range(1, len(structure.levels) - 1)):
        own = slice(structure.levels[level], structure.levels[level + 1])
        wanted[structure.back[own][wanted[own]]] = True
    wanted[0] = True
    histories = np.flatnonzero(wanted)
    if len(histories) == len(wanted):
        return np.arange(len(structure.suffix)), histories, structure
    starts = structure.first[histories].astype(np.int64)
    sizes = structure.first[histories + 1] - starts
    entries = np.append(0, spans(starts, sizes))
    links = structure.suffix.dtype
    # Only the entries below the last level are suffixes.
    place = np.zeros(structure.first[structure.levels[-2]], links)
    suffixes = entries[: np.searchsorted(entries, len(place))]
    place[suffixes] = np.arange(len(suffixes), dtype=links)
    first = offsets_of(sizes, 1).astype(links)
    back = np.searchsorted(histories, structure.back[histories]).astype(links)
    levels = np.searchsorted(histories, structure.levels)
    part = BackoffStructure(first, back, place[structure.suffix[entries]], levels)
    return entries, histories, part


def scaled_masses(
    structure: BackoffStructure, mass: Doubles, features: Index | slice, weights: Doubles
) -> Doubles:
    """``prior(w|h) · c(hw)`` for every entry."""
    factor = np.ones(len(mass))
    factor[features] = np.exp(weights)
    factor[0] = 1.0
    structure.by_level(lambda b: _chain(structure.suffix[b.entries], factor, factor[b.entries]))
    factor *= mass
    return factor


def apply_weights(
    prior: BackoffModel, features: Index, weights: Doubles, power: float = 1.0
) -> BackoffModel:
    """The exponential model in back-off form, with the prior raised to a power."""

    def weights_in(block: Block) -> Doubles:
        low, high = np.searchsorted(features, [block.entries.start, block.entries.stop])
        own = np.zeros(block.size)
        own[features[low:high] - block.entries.start] = weights[low:high]
        return own

    return reweighted(prior.with_explicit_ngrams(features), weights_in, power)


def reweighted(
    prior: BackoffModel, weights_in: Callable[[Block], Doubles], power: float = 1.0
) -> BackoffModel:
    """`apply_weights` with a weight for every entry, by blocks."""
    trie = prior.trie
    factors = np.ones(trie.histories)

    def masses(block: Block) -> tuple[Doubles, Doubles]:
        factor = np.exp(weights_in(block))
        _chain(trie.suffix[block.entries], factors, factor)
        if block.entries.start < trie.histories:
            factors[block.entries] = factor
        factor *= prior.probabilities(block.entries, power)
        return factor, prior.backoffs(block.histories, power)

    model = from_masses(prior, masses)
    extremes = [model.logp.min(), model.logp.max(), model.bow.min(), model.bow.max()]
    if not np.isfinite(extremes).all():
        remedy = "Run 'lmadapt check' on the LM, or raise --precision"
        raise LmAdaptError(f"the fit overflowed. {remedy}.")
    return model


@kernel
def _chain(suffix: Links, shorter: Doubles, own: Doubles) -> None:
    for entry in range(len(own)):
        look_ahead(shorter, suffix, entry + AHEAD)
        own[entry] *= shorter[np.uint64(suffix[entry])]


@kernel
def _inherit(suffix: Links, nearest: Index) -> None:
    for entry in range(1, len(suffix)):
        if nearest[entry] < 0:
            nearest[entry] = nearest[suffix[entry]]
