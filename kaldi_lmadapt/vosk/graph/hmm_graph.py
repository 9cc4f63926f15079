"""A graph read together with its transition model, and checked to be built as Kaldi does.

Kaldi puts a transition-state's self-loop *after* its forward arc. So all arcs into a state have the
same transition-state, the state has that transition-state's self-loop, and every way out of it pays
for leaving the loop. What is left of an arc's cost, after that and the transition's own, comes from
the lexicon: the probabilities of pronunciations and of silence. The transition scale is taken to be
1, Kaldi's default; it has no effect on a chain model.

An arc whose input label is 0 or beyond the model's (a disambiguation symbol) takes no time. Here it
has the label 0 and the transition-state 0.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, spans
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.cache import checksum
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.graph.arcs import Arrays
from kaldi_lmadapt.kaldi.acoustic.transitions import NO_PDF, Transitions
from kaldi_lmadapt.kaldi.fst_file import Fst
from kaldi_lmadapt.kaldi.openfst import damaged

# Far beyond any real graph's, and small enough to add to in 32 bits.
_MAX_COST, _MAX_LABEL = 1e4, 1 << 29


class CannotAddWords(LmAdaptError):
    """The graph may be sound, but is of a kind that words cannot be added to."""


def unsupported(path: PathLike, cause: str) -> CannotAddWords:
    return CannotAddWords(f"{path}: {cause}.")


def arcs_from(fst: Fst, states: Ids | Index) -> tuple[Index, Index]:
    """The arcs of these states, after the place in `states` that each belongs to."""
    sizes = fst.first[states + 1] - fst.first[states]
    return np.repeat(np.arange(len(states)), sizes), spans(fst.first[states], sizes)


def arc_sources(fst: Fst) -> Ids:
    return np.repeat(np.arange(fst.states, dtype=np.int32), np.diff(fst.first))


def loop_scale(fst: Fst, model: Transitions, path: PathLike) -> float:
    """The ``--self-loop-scale`` that a graph was built with."""
    telling = np.append(model.is_loop & (model.cost > 0), False)
    loops = np.flatnonzero(telling.take(fst.ilabel, mode="clip"))
    scale = float(np.median(fst.cost[loops] / model.cost[fst.ilabel[loops]])) if len(loops) else 1.0
    if not 0 <= scale < _MAX_COST:
        raise damaged(path, "its self-loops have impossible costs")
    return scale


class HmmGraph:
    def __init__(self, fst: Fst, model: Transitions, path: PathLike) -> None:
        self.fst, self.model, self.path = fst, model, path
        self.is_final = np.isfinite(fst.final)
        self._check_ranges()
        # By arc:
        self.source: Ids = arc_sources(fst)
        self.label: Ids = np.where(fst.ilabel <= model.labels, fst.ilabel, 0)
        self.is_loop = model.is_loop[self.label]
        # By state:
        self.entered_by: Ids = np.zeros(fst.states, np.int32)
        self.entered_by[fst.dest[~self.is_loop]] = model.transition_state[self.label[~self.is_loop]]
        self._check_loops()
        self.loop_scale = loop_scale(fst, model, path)
        # By transition-state:
        self.leaving_cost: Doubles = self.loop_scale * model.leaving_cost

    @cached_property
    def checksum(self) -> str:
        """Of the graph and the transition model."""
        model = [each for each in vars(self.model).values() if isinstance(each, np.ndarray)]
        return checksum([f"{self.fst.start} {self.model.topology}", *Arrays.of(self.fst), *model])

    def lexicon_cost(self, arcs: Index) -> Doubles:
        leaving = self.leaving_cost[self.entered_by[self.source[arcs]]]
        return self.fst.cost[arcs] - leaving - self.model.cost[self.label[arcs]]

    def _check_ranges(self) -> None:
        costs = (self.fst.cost, self.fst.final[self.is_final])
        if any(np.abs(cost).max(initial=0) > _MAX_COST for cost in costs):
            raise damaged(self.path, "a cost is out of range")
        if self.fst.olabel.max(initial=0) > _MAX_LABEL:
            raise damaged(self.path, "a word's label is out of range")
        for states in self.model.topology.values():
            if any(state.forward_class == NO_PDF for state in states[:-1]):
                raise unsupported(self.path, "the model's HMMs have inner states that emit nothing")

    def _check_loops(self) -> None:
        model, fst = self.model, self.fst
        returns = self.source == fst.dest
        idles = returns & (self.label == 0) & (fst.olabel == 0)
        if (self.is_loop & ~returns).any() or idles.any():
            cause = "the graph is damaged, or was not made for this acoustic model (final.mdl)"
            raise bad_file(self.path, cause, "Copy or download the whole model again")
        loop = np.zeros(fst.states, np.int32)
        loop[self.source[self.is_loop]] = self.label[self.is_loop]
        one_tstate = np.array_equal(self.entered_by[fst.dest], model.transition_state[self.label])
        if not one_tstate or not np.array_equal(loop, model.loop_label[self.entered_by]):
            raise unsupported(self.path, "the graph's self-loops are not where Kaldi puts them")
