"""Builds a model's graph again, from the lexicon and the scales that the old one shows."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.memory import in_units, resident_peak, room
from kaldi_lmadapt.base.progress import duration
from kaldi_lmadapt.graph.arcs import make_fst, sorted_by
from kaldi_lmadapt.graph.hclg import build_hclg
from kaldi_lmadapt.graph.lexicon import make_lexicon
from kaldi_lmadapt.kaldi.acoustic.transitions import Transitions
from kaldi_lmadapt.kaldi.acoustic.tree import Tree
from kaldi_lmadapt.kaldi.fst_file import Fst

from .edits import Changes, EditedGraph, GraphLexicon, number_words
from .hmm_graph import unsupported

log = logging.getLogger(__name__)

# What a build takes for each byte of the old HCLG.fst, with an LM that has grown by a fifth.
_SECONDS_PER_BYTE, _MEMORY_PER_BYTE = 1.6e-7, 6


def announce_static_build(hclg: PathLike) -> None:
    """Say what building this graph again will take, or raise `CannotAddWords` if it cannot fit."""
    size, available, held = os.path.getsize(hclg), room(), resident_peak()
    seconds, memory = max(size * _SECONDS_PER_BYTE, 1), held + size * _MEMORY_PER_BYTE
    need = f"about {duration(seconds)} and {in_units(memory)} of memory"
    if memory > available.most:
        cause = f"building it again takes {need}, and this machine has {in_units(available.most)}"
        raise unsupported(hclg, cause)
    log.info(
        "the graph will be built again, in %s, without any pronunciation and silence "
        "probabilities of the old one; --keep-graph skips that",
        need,
    )
    if memory > held + available.free:
        free = in_units(held + available.free)
        log.warning("building the graph takes %s, and only %s is free", need, free)


@dataclass(frozen=True, eq=False)
class GraphSources:
    """All that a graph is made of, but its LM.

    Probabilities of pronunciations and of silence are not recovered: a new graph has Kaldi's
    defaults.
    """

    lexicon: GraphLexicon
    tree: Tree
    model: Transitions
    loop_scale: float

    def hclg(self, changes: Changes, labels: Mapping[str, int], grammar: Fst) -> Fst:
        """A static graph. `labels` has its words, and `grammar` backs off by epsilon."""
        return self._build(self._entries(changes, labels), grammar, tropical=False)

    def edited(self, changes: Changes, labels: Mapping[str, int]) -> EditedGraph:
        """An HCLr. `labels` has the words that the model knows.

        It has no loop for ``#0``, with which a triphone graph may have no deterministic form.
        """
        labels, final_label = number_words(changes, labels, self.lexicon.pronunciations.words)
        entries = self._entries(changes, labels)
        loops = sorted({label for label, _ in entries})
        zeros = np.zeros(len(loops), int)
        any_words = make_fst(0, zeros, loops, loops, zeros, zeros, [0.0])
        # The look-ahead spreads the LM's costs over a word, so the graph must not spread any.
        fst = self._build(entries, any_words, tropical=True)
        return EditedGraph(sorted_by(fst, fst.olabel), labels, final_label, passes_backoff=False)

    def _entries(
        self, changes: Changes, labels: Mapping[str, int]
    ) -> list[tuple[int, tuple[int, ...]]]:
        unchanged = {label for word, label in labels.items() if word not in changes}
        old = (entry for entry in self.lexicon.pronunciations if entry[0] in unchanged)
        new = ((labels[word], phones) for word in changes for phones in changes[word])
        return sorted({*old, *new})

    def _build(
        self, entries: list[tuple[int, tuple[int, ...]]], grammar: Fst, *, tropical: bool
    ) -> Fst:
        words, pronunciations = zip(*entries, strict=True)
        lexicon = make_lexicon(
            words,
            pronunciations,
            backoff_word=max(*words, int(grammar.ilabel.max())) + 1,
            first_disambig=max(self.model.topology) + 1,
            silence=min(self.lexicon.pronunciations.silence, default=0),
        )
        scale = self.loop_scale
        return build_hclg(
            lexicon, grammar, self.tree, self.model, self_loop_scale=scale, tropical=tropical
        ).fst
