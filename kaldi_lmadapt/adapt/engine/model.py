"""The exponential model that every method here fits.

    p(w|h) = prior(w|h) · c(hw) / Z(h),     c(hw) = c(h'w) · exp λ(hw)

The prior is a back-off function, which need not sum to one. Some of its entries are features and
have a weight λ. Given how often each history occurs, ``Σ weight(h) · log Z(h)`` is convex in λ,
and its gradient is the features' expected counts. The methods differ only in their priors,
features, targets for those counts, and history weights.
"""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Mask, offsets_of, spans
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.ngram.model import BackoffModel, from_masses
from kaldi_lmadapt.ngram.sweeps import Layout, backward, forward

from .lbfgs import dot


class Engine:
    """Evaluates the model on the histories that have weight, and their suffixes.

    So an evaluation costs what the in-domain text touches, however large the prior. `features`
    are entries in increasing order; one whose history is out of reach has no expected count.
    """

    def __init__(
        self, layout: Layout, mass: Doubles, backoff: Doubles, weight: Doubles, features: Index
    ) -> None:
        self.features = features
        self._entries, self._histories, self._layout = restrict_to_histories(layout, weight > 0)
        self._weight = weight[self._histories]
        self.set_prior(mass, backoff)
        places = np.minimum(np.searchsorted(self._entries, features), len(self._entries) - 1)
        self._places = np.where(self._entries[places] == features, places, 0)

    @property
    def size(self) -> int:
        """The number of entries that a sweep visits."""
        return len(self._entries)

    def set_prior(self, mass: Doubles, backoff: Doubles) -> None:
        self._mass, self._backoff = mass[self._entries], backoff[self._histories]

    @cached_property
    def tree(self) -> Index:
        """For each feature, the number of its longest suffix that is a feature, or -1."""
        nearest = np.full(self.size, -1)
        nearest[self._places] = np.arange(len(self._places))
        nearest[0] = -1
        _inherit(self._layout.suffix, nearest)
        return nearest[self._layout.suffix[self._places]]

    def evaluate(self, weights: Doubles) -> tuple[float, Doubles]:
        """``Σ weight(h) · log Z(h)``, and each feature's expected count."""
        mass = scaled_masses(self._layout, self._mass, self._places, weights)
        totals = forward(self._layout, mass, self._backoff)
        expected = backward(self._layout, mass, self._backoff, totals, self._weight)
        with np.errstate(all="ignore"):
            return dot(self._weight, np.log(totals.total)), expected[self._places]


def restrict_to_histories(layout: Layout, wanted: Mask) -> tuple[Index, Index, Layout]:
    """The entries and histories that some histories need, and their layout."""
    wanted = wanted.copy()
    for level in reversed(range(1, len(layout.levels) - 1)):
        part = slice(layout.levels[level], layout.levels[level + 1])
        wanted[layout.back[part][wanted[part]]] = True
    wanted[0] = True
    histories = np.flatnonzero(wanted)
    if len(histories) == len(wanted):
        return np.arange(len(layout.suffix)), histories, layout
    starts = layout.first[histories]
    sizes = layout.first[histories + 1] - starts
    entries = np.append(0, spans(starts, sizes))
    place = np.zeros(len(layout.suffix), np.int64)
    place[entries] = np.arange(len(entries))
    back = np.searchsorted(histories, layout.back[histories])
    levels = np.searchsorted(histories, layout.levels)
    return (
        entries,
        histories,
        Layout(offsets_of(sizes, 1), back, place[layout.suffix[entries]], levels),
    )


def scaled_masses(layout: Layout, mass: Doubles, features: Index, weights: Doubles) -> Doubles:
    """``prior(w|h) · c(hw)`` for every entry."""
    factor = np.ones(len(mass))
    factor[features] = np.exp(weights)
    factor[0] = 1.0
    layout.by_level(partial(_chain, layout.first, layout.suffix, factor), skip=1)
    factor *= mass
    return factor


def apply_weights(
    prior: BackoffModel, features: Index, weights: Doubles, power: float = 1.0
) -> BackoffModel:
    """The exponential model in back-off form, with the prior raised to a power."""
    mass, backoff = prior.linear(power)
    mass = scaled_masses(Layout.from_trie(prior.trie), mass, features, weights)
    model = from_masses(prior.listing(features), mass, backoff)
    if not (np.isfinite(model.logp).all() and np.isfinite(model.bow).all()):
        raise LmAdaptError(
            "the fit overflowed. Run 'lmadapt check' on the LM, or raise --precision."
        )
    return model


@kernel
def _chain(first: Index, suffix: Index, factor: Doubles, low: int, high: int) -> None:
    for entry in range(first[low], first[high]):
        factor[entry] *= factor[suffix[entry]]


@kernel
def _inherit(suffix: Index, nearest: Index) -> None:
    for entry in range(1, len(suffix)):
        if nearest[entry] < 0:
            nearest[entry] = nearest[suffix[entry]]
