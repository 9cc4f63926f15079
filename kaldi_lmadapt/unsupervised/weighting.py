"""Choi and Oh's four ways to weigh the adapted model against the background.

"static" and "history" use the weights tuned on held-out words as they are. The other two keep
the adapted components' proportions, and choose their total weight λ anew within the utterance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from kaldialign import align

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, offsets_of
from kaldi_lmadapt.lattice.histories import Expanded
from kaldi_lmadapt.lattice.nbest import best_paths
from kaldi_lmadapt.lattice.paths import cost_from_start
from kaldi_lmadapt.ngram.mixing import em_weights

from .mixture import Predictions

SCHEMES = ("static", "history", "online", "segment")

_GRID = np.linspace(0.05, 0.95, 7)
_LIST_SIZE = 10
_PRIOR_EVENTS = 4.0


@dataclass(frozen=True, eq=False)
class AdaptedAndBackground:
    """Each event's probability under the adapted model and the background, and its tuned λ."""

    adapted: Doubles
    background: Doubles
    share: Doubles

    @classmethod
    def from_predictions(cls, events: Predictions, table: Doubles) -> AdaptedAndBackground:
        weights = table[events.context, :-1]
        share = weights.sum(axis=1)
        adapted = np.einsum("em,me->e", weights, events.probability[:-1]) / share
        return cls(adapted, events.probability[-1], share)

    def mixed(self, share: Doubles | float) -> Doubles:
        return share * self.adapted + (1 - share) * self.background


def _arc_costs(expanded: Expanded, base: Doubles, probability: Doubles) -> Doubles:
    cost = base.copy()
    cost[expanded.arcs] -= np.log(probability)
    return cost


def online_shares(expanded: Expanded, base: Doubles, sides: AdaptedAndBackground) -> Doubles:
    """Kalai's on-line weight: the mean of λ's posterior, given the words before each arc.

    Where paths merge, their prefixes count by their probability. `base` holds all other costs.
    """
    lattice = expanded.lattice
    costs = (_arc_costs(expanded, base, sides.mixed(share)) for share in _GRID)
    reached = np.array([cost_from_start(lattice, cost, summed=True) for cost in costs])
    posterior = np.exp(reached.min(axis=0) - reached)
    mean = np.einsum("g,gs->s", _GRID, posterior) / posterior.sum(axis=0)
    return mean[lattice.source[expanded.arcs]]


def segment_shares(
    expanded: Expanded, base: Doubles, sides: AdaptedAndBackground
) -> tuple[Doubles, Doubles]:
    """λ for each event of the lattice, and for each position in the best sentence.

    The N best under each model alone are aligned to the background's best. A segment is a run of
    positions at which the two lists have the same words, or at which they differ. Its λ is fitted
    by EM to the word hypotheses in it.
    """
    lattice = expanded.lattice
    event = np.full(lattice.arcs, -1)
    event[expanded.arcs] = np.arange(len(expanded.arcs))
    lists = [
        best_paths(lattice, _arc_costs(expanded, base, p), _LIST_SIZE)
        for p in (sides.background, sides.adapted)
    ]
    best = lists[0][0]
    pivot = expanded.rows[event[best][event[best] >= 0], -1]
    words: list[list[set[int]]] = [[set() for _ in pivot] for _ in lists]
    hypotheses: list[set[int]] = [set() for _ in pivot]
    for side, paths in zip(words, lists, strict=True):
        for events in (event[path][event[path] >= 0] for path in paths):
            spoken = expanded.rows[events, -1]
            for position, word, number in zip(
                _positions(pivot, spoken), spoken.tolist(), events.tolist(), strict=True
            ):
                side[position].add(word)
                hypotheses[position].add(number)
    agree = np.array([a == b for a, b in zip(*words, strict=True)])
    bounds = np.flatnonzero(np.concatenate([[True], agree[1:] != agree[:-1], [True]]))
    shares = np.empty(len(pivot))
    for low, high in zip(bounds[:-1], bounds[1:], strict=True):
        own = sorted(set().union(*hypotheses[low:high]))
        tuned = float(sides.share[own].mean())
        probability = np.array([sides.adapted[own], sides.background[own]])
        prior = _PRIOR_EVENTS * np.array([tuned, 1 - tuned])
        shares[low:high] = em_weights(probability, prior=prior, tolerance=1e-3)[0]
    # An event takes the λ of the position that starts nearest to it. Without frames, words count.
    length = lattice.frames if lattice.frames.any() else (event >= 0).astype(np.int64)
    starts = offsets_of(length[best])[:-1][event[best] >= 0]
    time = cost_from_start(lattice, length.astype(float))[lattice.source[expanded.arcs]]
    return shares[np.searchsorted((starts[1:] + starts[:-1]) / 2, time)], shares


def _positions(pivot: Ids, words: Ids) -> Sequence[int]:
    """The position in the pivot that each word aligns to, or is inserted before."""
    positions, at = [], 0
    for theirs, own in align(pivot.tolist(), words.tolist(), -1):
        if own != -1:
            positions.append(min(at, len(pivot) - 1))
        at += theirs != -1
    return positions
