"""Where new words begin and end in a graph, and what they pay there.

A new word gets the costs of a typical old one. In a lexicon with pronunciation and silence
probabilities, that is a word that training never saw, if most words are such. From each boundary it
pays what the typical word pays up to the end of its last phone, and it ends in the state where a
typical word with the same last transition-state ends, which leads on to silence or to the next
word.

If there is no such state, one is made by copying another as far as the end of the next phone, with
the transition-states that follow the new word's last phone.
"""

from __future__ import annotations

import math

import numpy as np

from kaldi_lmadapt.base.compute.sorting import distinct

from .contexts import BiphoneTable
from .hmm_graph import HmmGraph
from .lexicon import Lexicon
from .mutable_fst import Arc, MutableFst


class WordBoundaries:
    def __init__(
        self, graph: HmmGraph, lexicon: Lexicon, contexts: BiphoneTable, fst: MutableFst
    ) -> None:
        self._graph, self._model = graph, graph.model
        self._contexts, self._fst = contexts, fst
        ends = distinct(lexicon.end_states[lexicon.typical])
        tstates = graph.entered_by[ends]
        self._end_by_tstate = dict(zip(tstates.tolist(), ends.tolist(), strict=True))
        self._end_by_phone = dict(
            zip(self._model.phone[tstates].tolist(), ends.tolist(), strict=True)
        )
        self._any_end = int(ends[0])
        self._copies: dict[tuple[int, int, int], int] = {}

        example = lexicon.typical[0]
        self._word, self._phones = int(lexicon.words[example]), lexicon.pronunciation(example)
        finals = np.flatnonzero(graph.is_final).tolist()
        costs = {state: self._entry_cost(state) for state in finals}
        self._entry_costs = {state: cost for state, cost in costs.items() if cost < math.inf}
        # The boundaries that have yet to be given the new words: state, left phone and entry cost.
        self.pending = [
            (state, int(contexts.left_of[state]), cost) for state, cost in self._entry_costs.items()
        ]

    def word_end(self, tstate: int) -> int:
        """The state for a word whose last phone has just ended with this transition-state."""
        if tstate not in self._end_by_tstate:
            phone = int(self._model.phone[tstate])
            template = self._end_by_phone.get(phone, self._any_end)
            self._end_by_tstate[tstate] = self._with_left_context(template, phone, tstate)
        return self._end_by_tstate[tstate]

    def _entry_cost(self, boundary: int) -> float:
        """What the typical word costs from here to the end of its last phone, without its HMMs."""
        model = self._model
        # A state, the number of phones that have ended, and whether the word's label has come.
        costs = {(boundary, 0, False): 0.0}
        queue = list(costs)
        for current in queue:
            state, done, labelled = current
            if done == len(self._phones):
                if labelled:
                    return costs[current]
                continue
            for ilabel, word, cost, dest in self._fst[state].arcs:
                if word not in (0, self._word) or ilabel > model.labels:
                    continue
                if model.phone[model.transition_state[ilabel]] == self._phones[done]:
                    successor = (dest, done + int(model.ends_phone[ilabel]), labelled or word > 0)
                    if successor not in costs:
                        costs[successor] = costs[current] + cost - float(model.cost[ilabel])
                        queue.append(successor)
        return math.inf

    def _with_left_context(self, state: int, left: int, entered_by: int) -> int:
        """A copy of an old state, with the same paths onward, after another phone."""
        unexpanded: list[tuple[int, int, int]] = []
        result = self._copy(state, left, entered_by, unexpanded)
        while unexpanded:
            copy, original, left = unexpanded.pop()
            for arc in self._fst[original].arcs:
                self._fst[copy].arcs.append(self._arc_with_left_context(arc, left, unexpanded))
        return result

    def _copy(
        self, state: int, left: int, entered_by: int, unexpanded: list[tuple[int, int, int]]
    ) -> int:
        original = self._fst[state]
        if (self._contexts.left_of[state], original.entered_by) == (left, entered_by):
            return state
        key = (state, left, entered_by)
        if key not in self._copies:
            self._copies[key] = copy = self._fst.add_state(entered_by, original.final)
            unexpanded.append((copy, state, left))
            if state in self._entry_costs:
                self.pending.append((copy, left, self._entry_costs[state]))
        return self._copies[key]

    def _arc_with_left_context(
        self, arc: Arc, left: int, unexpanded: list[tuple[int, int, int]]
    ) -> Arc:
        model = self._model
        if not 0 < arc.ilabel <= model.labels:
            return arc._replace(dest=self._copy(arc.dest, left, 0, unexpanded))
        old_tstate = model.transition_state[arc.ilabel]
        phone = int(model.phone[old_tstate])
        tstate = self._contexts.transition_states(left, phone)[model.hmm_state[old_tstate]]
        ilabel = int(arc.ilabel - model.first_label[old_tstate] + model.first_label[tstate])
        cost = arc.cost + float(model.cost[ilabel] - model.cost[arc.ilabel])
        dest = self._copy(arc.dest, phone if model.ends_phone[ilabel] else left, tstate, unexpanded)
        return Arc(ilabel, arc.word, cost, dest)
