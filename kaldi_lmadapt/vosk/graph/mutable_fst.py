"""An editable graph: a few states are added or replaced, and the rest stay in their arrays.

States are edited without their self-loops, and with costs that leave out the cost of leaving the
loop. Both follow from the transition-state that enters the state, and are put back at the end.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt.base.compute.arrays import offsets_of
from kaldi_lmadapt.kaldi.fst_file import Fst

from .hmm_graph import HmmGraph


class Arc(NamedTuple):
    ilabel: int
    word: int
    cost: float
    dest: int


class State(NamedTuple):
    entered_by: int
    final: float
    arcs: list[Arc]


class MutableFst:
    def __init__(self, graph: HmmGraph) -> None:
        self._graph = graph
        self._added: list[State] = []
        self._read: dict[int, State] = {}
        self._replaced: dict[int, State] = {}

    def __getitem__(self, number: int) -> State:
        """A state as it was read or added, whether or not it has been replaced since."""
        graph, fst = self._graph, self._graph.fst
        if number >= fst.states:
            return self._added[number - fst.states]
        if number not in self._read:
            tstate = int(graph.entered_by[number])
            leaving = float(graph.leaving_cost[tstate])
            span = slice(fst.first[number], fst.first[number + 1])
            columns = (fst.ilabel, fst.olabel, fst.cost, fst.dest, graph.is_loop)
            rows = zip(*(column[span].tolist() for column in columns), strict=True)
            arcs = [
                Arc(ilabel, word, cost - leaving, dest)
                for ilabel, word, cost, dest, is_loop in rows
                if not is_loop
            ]
            self._read[number] = State(tstate, float(fst.final[number]) - leaving, arcs)
        return self._read[number]

    def add_state(self, entered_by: int, final: float = np.inf) -> int:
        """A new state, whose list of arcs the caller fills."""
        self._added.append(State(entered_by, final, []))
        return self._graph.fst.states + len(self._added) - 1

    def replace_arcs(self, number: int, arcs: list[Arc]) -> None:
        self._replaced[number] = self[number]._replace(arcs=arcs)

    def to_fst(self) -> Fst:
        """Some old states may no longer be reached."""
        graph, fst = self._graph, self._graph.fst
        changed = dict(enumerate(self._added, fst.states)) | self._replaced
        changed = dict(sorted(changed.items()))
        final = np.append(fst.final, np.zeros(len(self._added), np.float32))
        final[list(changed)] = [
            state.final + graph.leaving_cost[state.entered_by] for state in changed.values()
        ]
        source, *new_columns = self._rows(changed).T
        sizes = np.pad(np.diff(fst.first), (0, len(self._added)))
        sizes[list(changed)] = 0
        np.add.at(sizes, source.astype(np.int64), 1)

        # The old arcs between two replaced states are copied in one piece.
        replaced = np.array([number for number in changed if number < fst.states], np.int64)
        starts = np.append(0, fst.first[replaced + 1])
        stops = np.append(fst.first[replaced], len(fst.dest))
        cuts = np.searchsorted(source, replaced, "right")

        def spliced(old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
            pieces = zip(starts, stops, np.split(new.astype(old.dtype), cuts), strict=True)
            return np.concatenate([each for a, b, own in pieces for each in (old[a:b], own)])

        old_columns = fst.ilabel, fst.olabel, fst.cost, fst.dest
        ilabel, olabel, cost, dest = map(spliced, old_columns, new_columns)
        return Fst(fst.start, offsets_of(sizes), ilabel, olabel, cost, dest, final)

    def _rows(self, states: dict[int, State]) -> np.ndarray[tuple[int, ...], np.dtype[np.float64]]:
        """The source and the fields of each arc, self-loops included."""
        graph, model = self._graph, self._graph.model
        rows: list[float] = []
        for number, state in states.items():
            leaving = float(graph.leaving_cost[state.entered_by])
            for ilabel, word, cost, dest in state.arcs:
                rows += number, ilabel, word, cost + leaving, dest
            if loop := model.loop_label[state.entered_by]:
                rows += number, loop, 0, graph.loop_scale * model.cost[loop], number
        return np.array(rows, np.float64).reshape(-1, 1 + len(Arc._fields))
