"""What merging and rebuilding share: a graph's lexicon, changes to it, and the labels of new words.

New words are numbered after the old ones in the order of their phones, so that those that can
follow a state add one interval to its look-ahead. With many new words that slows decoding, and all
the words are numbered again.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids
from kaldi_lmadapt.graph.arcs import sorted_by, without_arcs
from kaldi_lmadapt.kaldi.fst_file import Fst

from .hmm_graph import arcs_from
from .lexicon import Pronunciations
from .phones import PhoneSet
from .reachable import connected, strong_components, without_unreached

# All the pronunciations that a word is to have, in the model's phones. With none, it is removed.
Changes = Mapping[str, Collection[tuple[int, ...]]]


@dataclass(frozen=True, eq=False)
class GraphLexicon:
    """A word's label is the one that the graph outputs, and so the grammar's input label."""

    pronunciations: Pronunciations
    phones: PhoneSet

    def changes(self, pronunciations: Mapping[str, Iterable[Sequence[str]]]) -> Changes:
        """From base phones to the model's."""
        return {
            word: sorted({self.phones.in_word(phones, word) for phones in variants})
            for word, variants in pronunciations.items()
        }


@dataclass(frozen=True, eq=False)
class EditedGraph:
    """A new HCLr, and the label that the grammar must use for each word."""

    fst: Fst
    labels: dict[str, int]
    final_label: int  # The look-ahead keeps it for itself: no word may have it.
    passes_backoff: bool = True  # If it outputs no ``#0``, the grammar must back off by epsilon.

    @property
    def highest_label(self) -> int:
        """Labels above this one are free for symbols that the graph never outputs."""
        return max(self.final_label, max(self.labels.values(), default=0))


def number_words(
    changes: Changes, labels: Mapping[str, int], output_labels: Ids
) -> tuple[dict[str, int], int]:
    """The labels of the words that remain or are new, and the label that stands for "final".

    `labels` has the words that the model knows. Those that the graph outputs keep their labels.
    Any others move above the new words.
    """
    highest, kept = int(output_labels.max(initial=0)), dict(labels)
    is_output = np.isin(np.fromiter(kept.values(), np.int64, len(kept)), output_labels)
    absent = {word: kept.pop(word) for word in compress(labels, (~is_output).tolist())}
    for word in changes:
        if changes[word]:
            absent.pop(word, None)
        else:
            kept.pop(word, absent.pop(word, None))
    new = [word for word, variants in changes.items() if variants and word not in kept]
    new.sort(key=lambda word: (min(changes[word]), word))
    kept |= {word: label for label, word in enumerate(new, highest + 1)}
    final_label = highest + len(new) + 1

    moved = {old: to for to, old in enumerate(sorted(set(absent.values())), final_label + 1)}
    kept |= {word: moved[label] for word, label in absent.items()}
    return kept, final_label


def renumbered(edited: EditedGraph) -> EditedGraph:
    """The words exchange labels, so that those that can follow a state mostly have one interval.

    A depth-first search meets such words one after another.
    """
    fst = edited.fst
    met = fst.olabel[arcs_from(fst, strong_components(fst, fst.olabel == 0)[1])[1]]
    met = met[np.isin(met, list(edited.labels.values()))]
    used, first_met = np.unique(met, return_index=True)
    new_label = np.arange(edited.highest_label + 1, dtype=np.int32)
    new_label[used[np.argsort(first_met)]] = used
    olabel, numbers = new_label[fst.olabel], new_label.tolist()
    labels = {word: numbers[label] for word, label in edited.labels.items()}
    return replace(edited, fst=sorted_by(replace(fst, olabel=olabel), olabel), labels=labels)


def without_words(fst: Fst, labels: Collection[int]) -> Fst:
    """Take out the paths that output these labels. The others stay as they are."""
    if not labels:
        return without_unreached(fst)
    return connected(without_arcs(fst, np.isin(fst.olabel, list(labels))))
