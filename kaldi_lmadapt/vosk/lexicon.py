"""Opening a Vosk model's graph: what it shows of the lexicon, and how its words can be changed."""

from __future__ import annotations

import logging
from contextlib import suppress

import numpy as np

from kaldi_lmadapt.base.compute.arrays import offsets_of
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.g2p.large_lexicons import PackedLexicon
from kaldi_lmadapt.graph.hmm import check_model
from kaldi_lmadapt.kaldi.acoustic.transitions import read_transitions
from kaldi_lmadapt.kaldi.acoustic.tree import Tree, read_tree

from .align_lexicon import read_align_lexicon
from .checks import require_fitting_labels, require_matching_words
from .folder import AGAIN, Folder
from .grammar import read_gr
from .graph.contexts import BiphoneTable, RecoveredTree
from .graph.edits import GraphLexicon
from .graph.first_words import first_words
from .graph.hclr_file import read_hclr
from .graph.hmm_graph import CannotAddWords, HmmGraph, loop_scale, unsupported
from .graph.lexicon import Pronunciations
from .graph.phones import find_phones, listed_positions
from .graph.rebuild import GraphSources
from .graph.word_graph import WordGraph
from .words import Words

log = logging.getLogger(__name__)

# Of a grammar's words. In an undamaged model, hardly any lacks a pronunciation.
_MIN_PRONOUNCED_SHARE = 0.5
_SPARE_LABELS = 1 << 22  # For words that the grammar lacks. New words are numbered after them.
_MIN_AGREEMENT = 0.9  # Of the graph's pronunciations, for a listed lexicon to be believed.


def read_folder_lexicon(folder: Folder) -> PackedLexicon:
    folder.require_adaptable()
    words = read_gr(folder).words
    return lexicon_of(FolderGraph(folder).lexicon(words), words)


class FolderGraph:
    """``HCLG.fst`` or ``HCLr.fst``. A method raises `CannotAddWords` if it shows too little.

    The `words` that methods take are the grammar's.
    """

    def __init__(self, folder: Folder, *, for_changing: bool = True) -> None:
        self._folder = folder
        self._model, self._fst = read_transitions(folder.acoustic_model), read_hclr(folder.graph)
        require_fitting_labels(folder, self._fst, self._model)
        self._mergeable: WordGraph | None = None
        if for_changing and not folder.is_static:
            with suppress(CannotAddWords):
                self._mergeable = self._for_merging()

    def require_fitting(self, words: Words) -> None:
        if self._fst.olabel.max(initial=0) > max(words.labels.values(), default=0) + _SPARE_LABELS:
            cause = "it outputs a label far beyond those of the words"
            raise bad_file(self._folder.graph, cause, AGAIN)

    def lexicon(self, words: Words) -> GraphLexicon:
        self.require_fitting(words)
        return self._mergeable.lexicon if self._mergeable else self._lexicon_of_any_graph(words)

    def editor(self, words: Words) -> WordGraph | GraphSources:
        """Merging is preferred to rebuilding: it leaves the old words exactly as they were."""
        self.require_fitting(words)
        if self._mergeable:
            return self._mergeable
        tree = self._tree()
        contexts = None if tree else BiphoneTable(self._hmm_graph())
        lexicon = self._lexicon_of_any_graph(words)
        if contexts:
            contexts.set_base_phones(lexicon.phones)
            tree = RecoveredTree(contexts, self._model)
            log.info("the model has no tree, so the phones' contexts are taken from its graph")
        assert tree
        scale = loop_scale(self._fst, self._model, self._folder.graph)
        return GraphSources(lexicon, tree, self._model, scale)

    def _hmm_graph(self) -> HmmGraph:
        return HmmGraph(self._fst, self._model, self._folder.graph)

    def _for_merging(self) -> WordGraph:
        folder = self._folder
        return WordGraph(
            self._hmm_graph(),
            tree=folder.tree,
            word_boundary=folder.word_boundary,
            phones=folder.phones_txt,
        )

    def _tree(self) -> Tree | None:
        if not (path := self._folder.tree):
            return None
        try:
            check_model(tree := read_tree(path), self._model)
        except LmAdaptError as error:  # Vosk does not need it, so the model is still sound.
            log.warning("%s is not used: %s", path, str(error).removeprefix(f"{path}: "))
            return None
        return tree

    def _lexicon_of_any_graph(self, words: Words) -> GraphLexicon:
        """The graph itself is asked first, since a file beside it may be out of date."""
        folder, labels, phones = self._folder, words.labels, self._model.topology.keys()
        boundary = folder.word_boundary
        if positions := listed_positions(boundary, folder.phones_txt):
            unknown = labels.get(words.unknown or "", 0)
            found = first_words(
                self._fst, self._model, positions, labels.values(), unknown, folder.graph
            )
            found = self._with_unused_words(found, words)
        elif (listed := read_align_lexicon(folder, labels)) and set(listed.phones) <= phones:
            found = listed
        else:
            cause = (
                "the folder does not show where the graph's words end. That needs "
                "phones/word_boundary.int, or else phones.txt and phones/align_lexicon.txt"
            )
            raise unsupported(folder.graph, cause)
        return GraphLexicon(found, find_phones(phones, found, boundary, folder.phones_txt))

    def _with_unused_words(self, found: Pronunciations, words: Words) -> Pronunciations:
        """A static graph shows only the words of its LM. The listed lexicon may have more."""
        unused = set(words.labels.values()) - set(words.lm_labels.tolist())
        if not (unused and self._folder.is_static):
            return found
        shown, listed = set(found), set(read_align_lexicon(self._folder, words.labels) or ())
        if len(shown & listed) < _MIN_AGREEMENT * len(shown):
            return found
        known = self._model.topology.keys()
        more = {
            (word, phones) for word, phones in listed if word in unused and known >= set(phones)
        }
        return Pronunciations.of(shown | more, found.silence)


def lexicon_of(entries: GraphLexicon, words: Words) -> PackedLexicon:
    """The pronunciations of the grammar's words."""
    own, names = entries.pronunciations, entries.phones.names()
    labels = np.fromiter(words.labels.values(), np.int64, len(words.labels))
    variants = offsets_of(np.bincount(own.words, minlength=labels.max(initial=0) + 1))
    order = np.argsort(labels, kind="stable")
    order = order[np.diff(variants)[labels[order]] > 0]
    listed = np.array(list(words.labels), object)[order].tolist()
    by_number = [names.get(phone, "") for phone in range(max(names) + 1)]
    lexicon = PackedLexicon(
        listed, labels[order], words.labels, variants, own.first, own.phones, by_number
    )
    if len(lexicon) < _MIN_PRONOUNCED_SHARE * len(words.lm_labels):
        cause = "most of its words are not in the graph, so the two were not built together"
        raise bad_file(words.path, cause, AGAIN)
    if words.words_txt:
        by_id = sorted(lexicon, key=words.by_id.labels.__getitem__)
        phone_counts = np.diff(own.first)[variants[[words.labels[word] for word in by_id]]].tolist()
        require_matching_words(words.words_txt, list(map(len, by_id)), phone_counts)
    return lexicon
