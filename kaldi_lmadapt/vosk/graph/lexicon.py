"""Recovers the pronunciations from a graph, by walking it from one word boundary to the next.

The boundaries are the final states. A word's label may come anywhere on its path, even on a
disambiguation arc after its last phone. The walk takes only the shortest path through each HMM.

Kaldi makes two kinds of lexicon. In the plain kind, optional silence is a path of its own between
boundaries. With silence probabilities, each word goes on through either silence or a disambiguation
arc before the boundary; the start state does too, and so is not final.

A word with a cycle in it, such as an unknown word modelled by a phone LM, has no pronunciation.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Mask, offsets_of
from kaldi_lmadapt.base.files.cache import Values, cached
from kaldi_lmadapt.kaldi.acoustic.transitions import HmmState, Transitions

from .hmm_graph import HmmGraph, arcs_from, unsupported
from .reachable import strong_components

# Kaldi's graphs have fewer paths than arcs. These bounds stop the walk through any other kind.
_MAX_PATHS_PER_ARC, _MAX_STEPS = 4, 2000
# Kaldi rounds costs to 1/1024 several times along a word.
_COST_TOLERANCE = 0.01

_PATH = np.dtype(
    [
        ("state", np.int32),
        ("word", np.int32),
        ("cost", np.float32),  # From the lexicon alone.
        ("length", np.int32),  # In phones.
        ("prefix", np.int32),  # Those phones, as a node of a trie.
        ("end", np.int32),  # The state after the last of them, or -1 if the word came later.
        ("end_cost", np.float32),
        ("disambigs", np.int32),  # Disambiguation arcs since then.
    ]
)
_Paths = np.ndarray[tuple[int, ...], np.dtype[np.void]]


@dataclass(frozen=True, eq=False)
class Pronunciations:
    """Pronunciation ``i`` is ``phones[first[i] : first[i + 1]]``, of the word ``words[i]``."""

    words: Ids
    first: Index
    phones: Ids
    silence: frozenset[int]  # The phone of optional silence, if there is one.

    @staticmethod
    def of(
        entries: Iterable[tuple[int, tuple[int, ...]]], silence: Iterable[int]
    ) -> Pronunciations:
        words, spoken = zip(*sorted(entries), strict=True)
        phones = np.fromiter(chain.from_iterable(spoken), np.int32)
        first = offsets_of(np.array(list(map(len, spoken))))
        return Pronunciations(np.array(words, np.int32), first, phones, frozenset(silence))

    def __iter__(self) -> Iterator[tuple[int, tuple[int, ...]]]:
        phones, first = self.phones.tolist(), self.first.tolist()
        for index, word in enumerate(self.words.tolist()):
            yield word, tuple(phones[first[index] : first[index + 1]])

    def pronunciation(self, index: int) -> list[int]:
        return self.phones[self.first[index] : self.first[index + 1]].tolist()


@dataclass(frozen=True, eq=False)
class Lexicon(Pronunciations):
    # The pronunciations with the usual costs, which new words imitate; the first most of all.
    typical: Index
    end_states: Ids  # The state after each one's last phone.


class PhoneTrie:
    """The phones of the paths of a walk. Node 0 is the root."""

    def __init__(self) -> None:
        self._parents, self._phones = [np.zeros(1, np.int32)], [np.zeros(1, np.int32)]
        self._nodes = 1

    def extend(self, nodes: Ids, phones: Ids) -> Index:
        """The child of each node for its phone. Only those of one call are shared."""
        pairs, children = np.unique(nodes.astype(np.int64) << 32 | phones, return_inverse=True)
        self._parents.append((pairs >> 32).astype(np.int32))
        self._phones.append(pairs.astype(np.int32))  # The low half.
        self._nodes += len(pairs)
        return children + self._nodes - len(pairs)

    def phones(self, nodes: Ids, lengths: Ids) -> tuple[Index, Ids]:
        """The phones that lead to each node, and where those of each begin."""
        parents, last_phones = np.concatenate(self._parents), np.concatenate(self._phones)
        first = offsets_of(lengths)
        phones, at = np.empty(first[-1], np.int32), first[1:]
        while nodes.any():
            nodes, at = nodes[nodes > 0], at[nodes > 0] - 1
            phones[at] = last_phones[nodes]
            nodes = parents[nodes]
        return first, phones


def recover_lexicon(graph: HmmGraph) -> Lexicon:
    values = cached("lexicon", graph.checksum, lambda: _recovered(graph))
    return Lexicon(silence=frozenset(values.pop("silence")), **values)


def _recovered(graph: HmmGraph) -> Values:
    """The fields of a `Lexicon`."""
    enumerator = _PathEnumerator(graph)
    paths = enumerator.walk(graph.fst.start)
    wordless = paths[paths["word"] == 0]
    silence = enumerator.phones(wordless)[1].tolist()
    closing_disambigs = 0 if graph.is_final[graph.fst.start] else 1
    if closing_disambigs:
        boundaries = wordless["state"][wordless["length"] == 0]
        if not len(boundaries):
            raise unsupported(graph.path, "the graph does not begin as Kaldi's lexicons do")
        paths = enumerator.walk(boundaries[0])
        paths = paths[paths["disambigs"] > 0]

    paths = paths[(paths["word"] > 0) & ~np.isin(paths["word"], enumerator.cyclic_words)]
    paths = paths[paths["length"] > 0]
    paths = paths[np.argsort(paths["word"], kind="stable")]
    ordinary = np.flatnonzero((paths["end"] >= 0) & (paths["disambigs"] == closing_disambigs))
    if not len(ordinary):
        raise unsupported(graph.path, "the graph has no word that ends as in Kaldi's lexicons")
    typical = ordinary[_typical(paths[ordinary])]
    first, phones = enumerator.phones(paths)
    return {
        "words": paths["word"].copy(),
        "first": first,
        "phones": phones,
        "silence": silence,
        "typical": typical,
        "end_states": paths["end"].copy(),
    }


def _typical(paths: _Paths) -> Index:
    """The path whose costs are nearest the medians, then all that cost the same."""
    costs = np.column_stack([paths["end_cost"], paths["cost"]])
    nearest = np.abs(costs - np.median(costs, axis=0)).sum(axis=1).argmin()
    same = np.abs(costs - costs[nearest]).max(axis=1) < _COST_TOLERANCE
    return np.append(nearest, np.flatnonzero(same))


class _PathEnumerator:
    """Follows all paths at once, an arc at a time."""

    def __init__(self, graph: HmmGraph) -> None:
        self._graph = graph
        self._followed = on_shortest_hmm_path(graph.model)[graph.label]
        self._on_cycle = self._find_cycles()
        self.cyclic_words: Ids = np.zeros(0, np.int32)
        self._trie = PhoneTrie()

    def walk(self, state: int) -> _Paths:
        """The paths from a state to the next boundary that have at most one word."""
        graph, finished = self._graph, []
        paths: _Paths = np.zeros(1, _PATH)
        paths["state"] = state
        budget = _MAX_PATHS_PER_ARC * len(graph.label)
        for _ in range(_MAX_STEPS):
            paths = self._step(paths)
            cyclic, final = self._on_cycle[paths["state"]], graph.is_final[paths["state"]]
            self.cyclic_words = np.union1d(self.cyclic_words, paths["word"][cyclic])
            finished.append(paths[final])
            budget -= len(finished[-1])
            paths = paths[~final & ~cyclic]
            if not len(paths):
                return np.concatenate(finished)
            if len(paths) > budget:
                break
        raise unsupported(graph.path, "the graph has too many paths to be one of Kaldi's lexicons")

    def phones(self, paths: _Paths) -> tuple[Index, Ids]:
        return self._trie.phones(paths["prefix"], paths["length"])

    def _step(self, paths: _Paths) -> _Paths:
        graph, fst, model = self._graph, self._graph.fst, self._graph.model
        owner, arcs = arcs_from(fst, paths["state"])
        second_word = (paths["word"][owner] > 0) & (fst.olabel[arcs] > 0)
        kept = self._followed[arcs] & ~second_word
        paths, arcs = paths[owner[kept]], arcs[kept]
        label = graph.label[arcs]
        paths["state"] = fst.dest[arcs]
        paths["word"] += fst.olabel[arcs]
        paths["cost"] += graph.lexicon_cost(arcs)
        paths["disambigs"] += label == 0

        grown = np.flatnonzero(model.ends_phone[label])
        phones = model.phone[model.transition_state[label[grown]]]
        paths["prefix"][grown] = self._trie.extend(paths["prefix"][grown], phones)
        paths["length"][grown] += 1
        paths["end"][grown] = np.where(paths["word"][grown] > 0, paths["state"][grown], -1)
        paths["end_cost"][grown] = paths["cost"][grown]
        paths["disambigs"][grown] = 0
        return paths

    def _find_cycles(self) -> Mask:
        graph, fst = self._graph, self._graph.fst
        inner = self._followed & (fst.olabel == 0) & ~graph.is_final[graph.source]
        source, dest = graph.source[inner], fst.dest[inner]
        component = strong_components(fst, inner)[0]
        on_cycle = np.zeros(fst.states, bool)
        on_cycle[source[component[source] == component[dest]]] = True
        return on_cycle


def on_shortest_hmm_path(model: Transitions) -> Mask:
    """By label: whether it is on the shortest path through its HMM, or takes no time."""
    successors = {phone: _next_states(states) for phone, states in model.topology.items()}
    tstates = zip(model.phone[1:].tolist(), model.hmm_state[1:].tolist(), strict=True)
    wanted = np.array([-1, *(successors[phone].get(state, -1) for phone, state in tstates)])
    return model.next_state == wanted[model.transition_state]


def _next_states(states: list[HmmState]) -> dict[int, int]:
    """For each state of an HMM, the next on a shortest path to its end."""
    next_state: dict[int, int] = {}
    reached = [len(states) - 1]
    for target in reached:
        for number, state in enumerate(states):
            if number not in next_state and target in state.destinations:
                next_state[number] = target
                reached.append(number)
    return next_state
