"""Which transition-states a phone has after each other phone.

The graph shows that for every pair of phones in it, if the model looks no further than the phone to
the left, as chain models nearly always do. If one pair has two different transition-states, the
model's context is wider, and the graph must be built again from the tree.

For a pair that the graph lacks, the ``tree`` answers if there is one and it agrees with the graph
on all the others. Otherwise the known pairs vote. A pair's vote counts the more, the more often its
left phone has the same effect as the wanted one elsewhere, and the more often its own phone (the
wanted one, or another form of it) has the same pdfs.
"""

from __future__ import annotations

import logging
from functools import cached_property

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index
from kaldi_lmadapt.base.compute.sorting import distinct
from kaldi_lmadapt.base.files.cache import Values, cached
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.kaldi.acoustic.transitions import NO_PDF, Transitions
from kaldi_lmadapt.kaldi.acoustic.tree import Tree, read_tree

from .hmm_graph import HmmGraph, arcs_from, unsupported
from .phones import PhoneSet

log = logging.getLogger(__name__)

# A vote is a rate of agreement to this power, so that the closest phones decide.
_VOTE_EXPONENT = 16
_UNKNOWN = -1


def left_phones(graph: HmmGraph) -> tuple[Index, Index]:
    """The pairs of a state and a phone that may be the last to have ended there; 0 is none."""
    model, fst = graph.model, graph.fst
    size = max(model.topology) + 1
    ends = model.ends_phone[graph.label]
    carries = ~ends & ~graph.is_loop
    ended = np.zeros(fst.states, bool)
    ended[fst.dest[ends]] = True
    states = np.flatnonzero(ended)
    known = states * size + model.phone[graph.entered_by[states]]
    known = np.insert(known, np.searchsorted(known, fst.start * size), fst.start * size)
    frontier = known
    while len(frontier):
        owner, arcs = arcs_from(fst, frontier // size)
        owner, arcs = owner[carries[arcs]], arcs[carries[arcs]]
        frontier = distinct(fst.dest[arcs].astype(np.int64) * size + frontier[owner] % size)
        at = np.searchsorted(known, frontier)
        is_new = known[np.minimum(at, len(known) - 1)] != frontier
        frontier = frontier[is_new]
        known = np.insert(known, at[is_new], frontier)
    return known // size, known % size


class BiphoneTable:
    """A table of transition-states, by left phone and by *slot*: one state of one phone's HMM."""

    def __init__(self, graph: HmmGraph) -> None:
        self._path, self._model = graph.path, (model := graph.model)
        slots, slot_of = np.unique(
            np.column_stack([model.phone, model.hmm_state]), axis=0, return_inverse=True
        )
        self._slot_of: Index = slot_of.ravel()
        self._slots = {(phone, state): n for n, (phone, state) in enumerate(slots.tolist())}
        self._tree: Tree | None = None
        self._chosen: dict[tuple[int, int], tuple[int, ...]] = {}

        shown = cached("pairs", graph.checksum, lambda: self._shown_by(graph))
        self.left_of: Ids = shown["left_of"]  # By state. Any one, where there are more.
        self._table: Ids = shown["table"]
        self._base: Ids = np.arange(len(self._table), dtype=np.int32)

    def _shown_by(self, graph: HmmGraph) -> Values:
        model, (states, lefts) = graph.model, left_phones(graph)
        left_of = np.zeros(graph.fst.states, np.int32)
        left_of[states] = lefts
        owner, arcs = arcs_from(graph.fst, states)
        forward = (graph.label[arcs] > 0) & ~graph.is_loop[arcs]
        left, tstate = (lefts[owner[forward]], model.transition_state[graph.label[arcs[forward]]])
        table = np.zeros((max(model.topology) + 1, len(self._slots)), np.int32)
        table[left, self._slot_of[tstate]] = tstate
        if not np.array_equal(table[left, self._slot_of[tstate]], tstate):
            raise unsupported(
                graph.path,
                "the model's phones depend on more than the phone before them (as triphones do), "
                "so only its own am/tree can show how a new word would sound",
            )
        return {"left_of": left_of, "table": table}

    def set_base_phones(self, phones: PhoneSet) -> None:
        """Say which phones are forms of the same one."""
        self._base = phones.bases(len(self._table))

    def use_tree(self, path: PathLike) -> None:
        tree = read_tree(path)
        left, slot = np.nonzero(self._table)
        pairs = zip(left.tolist(), self._table[left, slot].tolist(), strict=True)
        is_left_biphone = tree.centre == tree.width - 1 <= 1
        if is_left_biphone and all(self._agrees(tree, *pair) for pair in pairs):
            self._tree = tree
        else:
            log.warning("%s is not the tree that the graph was built with, so it is not used", path)

    def transition_states(self, left: int, phone: int) -> tuple[int, ...]:
        """The transition-state for each state of the phone's HMM."""
        if (left, phone) not in self._chosen:
            states = range(len(self._model.topology[phone]) - 1)
            self._chosen[left, phone] = tuple(
                self._transition_state(left, phone, state) for state in states
            )
        return self._chosen[left, phone]

    def _transition_state(self, left: int, phone: int, state: int) -> int:
        slot = self._slots.get((phone, state))
        if slot is None:
            raise unsupported(self._path, f"the acoustic model has no pdf for its phone {phone}")
        if self._table[left, slot]:
            return int(self._table[left, slot])
        candidates = np.flatnonzero(self._slot_of == slot)
        if self._tree:
            for tstate in candidates.tolist():
                if self._agrees(self._tree, left, tstate):
                    return tstate
        votes = self._votes(left, phone, state)
        return int(candidates[votes[self._pdf_pair_of[candidates]].argmax()])

    def _agrees(self, tree: Tree, left: int, tstate: int) -> bool:
        phone = int(self._model.phone[tstate])
        state = self._model.topology[phone][self._model.hmm_state[tstate]]
        window = (left, phone)[-tree.width :]
        pdfs = [tree.pdf(window, state.forward_class), tree.pdf(window, state.loop_class)]
        return pdfs == self._model.pdfs[tstate].tolist()

    def _votes(self, left: int, phone: int, state: int) -> Doubles:
        """The votes for each pair of pdfs."""
        votes = np.zeros(self._pdf_pair_of.max() + 1)
        by_base = self._pdf_pairs_by_base
        left_similarity = _agreement(by_base, by_base[self._base[left]])[self._base]
        left_similarity[self._base == self._base[left]] = 1
        for form in np.flatnonzero(self._base == self._base[phone]).tolist():
            slot = self._slots.get((form, state))
            if slot is None:
                continue
            own = by_base[:, self._slots[phone, state]]
            similarity = 1 if form == phone else _agreement(by_base[None, :, slot], own)[0]
            voters = np.flatnonzero(self._table[:, slot])
            weights = (left_similarity[voters] * similarity) ** _VOTE_EXPONENT
            np.add.at(votes, self._pdf_pair_of[self._table[voters, slot]], weights)
        return votes

    @cached_property
    def _pdf_pair_of(self) -> Index:
        """By transition-state: a number that it shares with those that have the same pdfs."""
        return np.unique(self._model.pdfs, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def _pdf_pairs_by_base(self) -> Index:
        """The table's pairs of pdfs, with all forms of a left phone in the row of the first."""
        pairs = np.full(self._table.shape, _UNKNOWN)
        left, slot = np.nonzero(self._table)
        pairs[self._base[left], slot] = self._pdf_pair_of[self._table[left, slot]]
        return pairs


class RecoveredTree(Tree):
    """Answers a graph builder from the table, for a model whose tree is lost."""

    def __init__(self, table: BiphoneTable, model: Transitions) -> None:
        super().__init__(width=2, centre=1, root=NO_PDF)
        self._table, self._model = table, model

    @cached_property
    def pdf_count(self) -> int:
        return self._model.pdf_count

    def pdfs(self, windows: Ids, classes: int) -> Ids:
        answers = np.full((len(windows), classes), NO_PDF, np.int32)
        for row, (left, phone) in zip(answers, windows.tolist(), strict=True):
            tstates = self._table.transition_states(left, phone)
            for state, tstate in zip(self._model.topology[phone], tstates, strict=False):
                row[[state.forward_class, state.loop_class]] = self._model.pdfs[tstate]
        return answers


def _agreement(rows: Index, row: Index) -> Doubles:
    """How often each of the rows equals this one where both are known, by Laplace's rule."""
    known = (rows != _UNKNOWN) & (row != _UNKNOWN)
    return (((rows == row) & known).sum(axis=1) + 1) / (known.sum(axis=1) + 2)
