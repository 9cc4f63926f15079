"""A model's graph with words added, corrected or removed."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from kaldi_lmadapt.base.compute.threads import in_background
from kaldi_lmadapt.base.files.reading import text_lines
from kaldi_lmadapt.base.files.writing import open_output, write_lines
from kaldi_lmadapt.base.memory import release_freed
from kaldi_lmadapt.g2p.large_lexicons import PackedLexicon
from kaldi_lmadapt.g2p.lexicon import Phones
from kaldi_lmadapt.g2p.pronouncer import Pronouncer
from kaldi_lmadapt.kaldi.fst_file import Fst, pack_fst
from kaldi_lmadapt.ngram.model import BackoffModel

from .align_lexicon import update_align_lexicon
from .copying import ADDED_WORDS
from .folder import Folder
from .grammar import Grammar, read_gr, read_output_words, serialised_by_id, write_words_txt
from .graph.edits import Changes, without_words
from .graph.hclr_file import read_hclr, write_hclr
from .graph.hmm_graph import CannotAddWords
from .graph.rebuild import GraphSources, announce_static_build
from .graph.word_graph import WordGraph
from .lexicon import FolderGraph, lexicon_of
from .words import Words

log = logging.getLogger(__name__)

_KEPT = "--keep-graph was given"


def open_first_pass(folder: Folder, keep_graph: bool) -> tuple[Grammar | None, WordEditor]:
    """There is no grammar to adapt in a static graph that will not be built again."""
    if folder.is_static:
        return _open_static(folder, keep_graph)
    with in_background(FolderGraph, folder, for_changing=not keep_graph) as opened:
        grammar = read_gr(folder)
    graph, words = opened(), grammar.words
    if keep_graph:
        graph.require_fitting(words)
        return grammar, WordEditor(words=words, obstacle=_KEPT)
    try:
        return grammar, WordEditor(graph.editor(words), words)
    except CannotAddWords as error:
        return grammar, WordEditor.blocked_by(error, words)


def _open_static(folder: Folder, keep_graph: bool) -> tuple[Grammar | None, WordEditor]:
    """A graph that is kept is not even checked, since it may take gigabytes."""
    words = None
    try:
        words = (grammar := read_gr(folder)).words
        if keep_graph:
            return None, WordEditor(words=words, obstacle=_KEPT)
        sources = FolderGraph(folder).editor(words)
        announce_static_build(folder.hclg)
    except CannotAddWords as error:
        return None, WordEditor.blocked_by(error, words)
    return grammar, WordEditor(sources, words)


@dataclass(eq=False)
class WordEditor:
    """Collects changes. If `obstacle` is not empty, it says why no pronunciation can be added.

    A word in `added` will have those pronunciations, and no others.
    """

    graph: WordGraph | GraphSources | None = None
    words: Words | None = None
    obstacle: str = ""
    added: dict[str, list[Phones]] = field(default_factory=dict)
    removed: set[str] = field(default_factory=set)

    @classmethod
    def blocked_by(cls, error: CannotAddWords, words: Words | None = None) -> WordEditor:
        return cls(words=words, obstacle=str(error).removesuffix("."))

    @cached_property
    def lexicon(self) -> PackedLexicon:
        assert self.graph and self.words
        return lexicon_of(self.graph.lexicon, self.words)

    @cached_property
    def pronouncer(self) -> Pronouncer:
        return Pronouncer(self.lexicon)

    def unspoken(self, words: Iterable[str]) -> list[str]:
        """Those of the words that the graph or the LM lacks."""
        return [word for word in words if not self._can_say(word)]

    def add(self, words: Iterable[str], written: Mapping[str, str]) -> dict[str, str]:
        """Pronounce the words. Returns those that cannot be, each with the reason."""
        result = self.pronouncer.pronounce_all(words, written)
        for word, variants in result.found.items():
            if not self._can_say(word) or set(variants) != set(self.lexicon[word]):
                self.added[word] = variants
        return result.refused

    def drop_pronouncer(self) -> None:
        """Free its memory, once all the words have been added."""
        vars(self).pop("pronouncer", None)
        release_freed()

    @property
    def rewrites_graph(self) -> bool:
        return bool(self.graph and self._changes)

    def write(self, target: Folder, *, is_last: bool) -> Words | None:
        """Write the list of added words, and all of the graph that does not wait for the new LM.

        Returns the words of the new graph, or None for a static one that is not built again.
        If this `is_last`, the memory of a graph that is no longer needed is freed.
        """
        self._write_listing(target)
        if target.is_static and self.obstacle:
            self._remove_from_static_graph(target)
            return None
        assert self.words
        words = self.words.without(self.removed)
        if not (self.graph and self._changes):
            self._drop_graph(is_last and not target.is_static)
            return words
        if target.is_static:
            words = words.extended(self.added)
        else:
            edited = self.graph.edited(self._changes, self.words.labels)
            self._drop_graph(is_last)
            with in_background(write_hclr, edited.fst, edited.final_label, target.hclr) as finish:
                words = words.with_labels(edited.labels, above=edited.highest_label)
            finish()
            words = words if edited.passes_backoff else replace(words, backoff_label=0)
        ids = words.by_id.labels if target.align_lexicon.is_file() else {}
        update_align_lexicon(target, self._changes, ids)
        return words

    def write_static_graph(self, model: BackoffModel, words: Words, target: Folder) -> None:
        """`words` are those that `write` returned, and `model` is the new first-pass LM."""
        assert isinstance(self.graph, GraphSources)
        log.info("building the graph")
        grammar = serialised_by_id(model, words).to_fst()
        grammar = replace(grammar, ilabel=grammar.olabel)
        _write_hclg(self.graph.hclg(self._changes, words.labels, grammar), target)
        write_words_txt(words, target)

    def _can_say(self, word: str) -> bool:
        assert self.words
        return word in self.lexicon and self.words.is_in_lm(word)

    @cached_property
    def _changes(self) -> Changes:
        assert self.graph
        return self.graph.lexicon.changes(self.added | {word: [] for word in sorted(self.removed)})

    def _drop_graph(self, is_unneeded: bool) -> None:
        if is_unneeded:
            self.graph = None
            vars(self).pop("lexicon", None)

    def _write_listing(self, target: Folder) -> None:
        listing, changed = target.path / ADDED_WORDS, self.removed | self.added.keys()
        earlier = [line for _, line in text_lines(listing)] if listing.exists() else []
        kept = (line for line in earlier if line.split()[0] not in changed)
        lines = (" ".join((word, *each)) for word in self.added for each in self.added[word])
        write_lines(listing, [*kept, *lines])

    def _remove_from_static_graph(self, target: Folder) -> None:
        """The ids stay in ``words.txt``, since ``rescore/G.fst`` keeps them too."""
        if self.removed:
            ids = read_output_words(target).labels
            labels = [ids[word] for word in self.removed if word in ids]
            _write_hclg(without_words(read_hclr(target.hclg), labels), target)
            update_align_lexicon(target, dict.fromkeys(self.removed, ()), ids)


def _write_hclg(fst: Fst, target: Folder) -> None:
    with open_output(target.hclg) as sink:
        sink.write(pack_fst(fst, "const"))
