"""Changes the words of an HCLr graph where it lies, with no tree and without building it again.

The graph must be of the kind that Kaldi's ``utils/mkgraph_lookahead.sh`` builds, for a model whose
phones depend at most on the phone before them. Any HMM topology whose inner states all emit, any
self-loop scale, and lexicons with or without word positions and probabilities will do.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from kaldi_lmadapt.base.compute.arrays import sorted_places
from kaldi_lmadapt.base.compute.sorting import distinct
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.kaldi.fst_file import Fst

from .contexts import BiphoneTable
from .edits import Changes, EditedGraph, GraphLexicon, number_words, renumbered, without_words
from .hmm_graph import HmmGraph, arcs_from
from .lexicon import recover_lexicon
from .merge import merge_words
from .phones import find_phones

_FEW_ADDITIONS = 100  # So few pronunciations hardly slow decoding, whatever their labels.


class WordGraph:
    """Raises `CannotAddWords` for a graph of another kind. Files that do not fit it are ignored."""

    def __init__(
        self,
        graph: HmmGraph,
        *,
        tree: PathLike | None = None,
        word_boundary: PathLike | None = None,
        phones: PathLike | None = None,
    ) -> None:
        self._graph, self._contexts = graph, BiphoneTable(graph)
        self._paths = recover_lexicon(graph)
        phone_set = find_phones(graph.model.topology.keys(), self._paths, word_boundary, phones)
        self.lexicon = GraphLexicon(self._paths, phone_set)
        self._contexts.set_base_phones(phone_set)
        if tree:
            self._contexts.use_tree(tree)

    def edited(self, changes: Changes, labels: Mapping[str, int]) -> EditedGraph:
        """`labels` has the words that the model knows.

        A corrected word's new paths are merged in under a spare label. They get its own once the
        old paths are gone.
        """
        output_labels = distinct(self._graph.fst.olabel)
        known = np.array([labels[word] for word in changes if word in labels], np.int32)
        dropped = known[np.isin(known, output_labels)].tolist()
        labels, final_label = number_words(changes, labels, output_labels)
        spare = final_label  # Added to each label.
        additions = [(spare + labels[word], phones) for word in changes for phones in changes[word]]
        fst = merge_words(self._graph, self._paths, self._contexts, sorted(additions))
        fst = without_words(fst, dropped)
        fst.olabel[fst.olabel > spare] -= spare
        _sort_by_output(fst)
        edited = EditedGraph(fst, labels, final_label)
        return renumbered(edited) if len(additions) > _FEW_ADDITIONS else edited


def _sort_by_output(fst: Fst) -> None:
    """In place. Few states need it, if the old graph was sorted."""
    falls = np.flatnonzero(fst.olabel[1:] < fst.olabel[:-1]) + 1
    states = sorted_places(fst.first, falls)
    owner, arcs = arcs_from(fst, distinct(states[fst.first[states] != falls]))
    moved = arcs[np.lexsort((fst.olabel[arcs], owner))]
    for column in (fst.ilabel, fst.olabel, fst.cost, fst.dest):
        column[arcs] = column[moved]
