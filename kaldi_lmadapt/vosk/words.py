"""The two numberings of a Vosk model's words, and how new words join them.

A word's *label* is what ``HCLr.fst`` outputs and ``Gr.fst`` takes in. Its *id* is what ``Gr.fst``
outputs, and what the symbol table and ``rescore/`` use. In a grammar made from an ARPA the two are
equal. In one made from a ``G.fst`` they differ, and only the arcs of ``Gr.fst`` pair them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, count, filterfalse, repeat
from pathlib import Path

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids
from kaldi_lmadapt.base.compute.sorting import distinct
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.corpus.vocabulary import UNKNOWN_SPELLINGS, is_reserved
from kaldi_lmadapt.kaldi.fst_file import Fst
from kaldi_lmadapt.kaldi.grammar.fst_backoff import backoff_arcs
from kaldi_lmadapt.kaldi.grammar.fst_symbols import MARKERS, lang_of_table, largest_id
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.kaldi.openfst import SymbolTable, damaged


@dataclass(frozen=True, eq=False)
class Words:
    """`labels` has each word that ``Gr.fst`` can take in, and `table` each word's id.

    Markers and disambiguation symbols are not words. The unknown word is one only if the grammar
    has it, since many are built without. `backoff_label` is the input of the back-off arcs.
    """

    path: Path
    labels: dict[str, int]
    table: SymbolTable
    oov: str | None
    backoff_label: int
    is_acceptor: bool
    lm_labels: Ids  # Those on the arcs of the grammar that was read, sorted.
    words_txt: Path | None  # Where the table came from, unless the graph holds it.

    @property
    def unknown(self) -> str | None:
        """The unknown word, if the grammar has one."""
        return self.oov if self.oov in self.labels else None

    @property
    def listed(self) -> list[str]:
        """The table's words but the unknown one, whether or not the grammar has them."""
        return [word for word in self.table.words if is_word(word) and word != self.oov]

    def is_in_lm(self, word: str) -> bool:
        place = np.searchsorted(self.lm_labels, label := np.int32(self.labels[word]))
        return label in self.lm_labels[place : place + 1]

    @cached_property
    def by_id(self) -> Lang:
        return replace(lang_of_table(self.table, self.path), oov=self.oov)

    @cached_property
    def by_label(self) -> Lang:
        symbols = [""] * (max(self.labels.values(), default=0) + 1)
        for word, label in self.labels.items():
            symbols[label] = word
        return Lang(self.path, [*symbols, *MARKERS], self.unknown)

    def without(self, removed: Collection[str]) -> Words:
        """The others keep their labels and ids."""
        if not removed:
            return self
        is_kept = [word not in removed for word in self.table.words]
        words = list(compress(self.table.words, is_kept))
        table = replace(self.table, words=words, ids=self.table.ids[is_kept])
        labels = {word: label for word, label in self.labels.items() if word not in removed}
        return replace(self, labels=labels, table=table)

    def extended(self, words: Iterable[str]) -> Words:
        """For a static graph, whose labels are the ids: new words follow the highest."""
        highest = int(self.table.ids.max())
        new = dict(zip((word for word in words if word not in self.labels), count(highest + 1)))
        return self.with_labels(self.labels | new, above=highest)

    def with_labels(self, labels: dict[str, int], *, above: int) -> Words:
        """The words of a new ``HCLr.fst``, which outputs these labels and uses none past `above`.

        Where labels and ids differ, old words keep their ids and new ones follow the highest.
        Where they are equal, a symbol such as ``<s>`` moves if a word has taken its number.
        """
        words, ids = self.table.words, self.table.ids
        joining = list(filterfalse(self.labels.__contains__, labels))
        if others := set(filterfalse(is_word, joining)):
            labels = {word: label for word, label in labels.items() if word not in others}
        others |= set(joining).intersection(words)
        words = words + [word for word in joining if word not in others]
        ids = np.pad(ids, (0, len(words) - len(ids)))
        if self.is_acceptor:
            own = np.fromiter(map(labels.get, words, repeat(-1)), np.int64, len(words))
            is_moving = (own < 0) & np.isin(ids, own)
            ids = np.where(own < 0, ids, own)
        else:
            is_moving, above = np.arange(len(words)) >= len(self.table.words), 0
        ids[is_moving] = max(above, ids.max()) + 1 + np.arange(np.count_nonzero(is_moving))
        table = SymbolTable(self.table.name, words, ids, int(ids.max()) + 1)
        return replace(self, labels=labels, table=table)


def is_word(symbol: str) -> bool:
    return bool(symbol) and symbol not in MARKERS and not is_reserved(symbol)


def words_of_fst(fst: Fst, lang: Lang, path: Path) -> Words:
    """The words of a grammar whose output labels are known to be ids of `lang`."""
    backs_off = backoff_arcs(fst, lang)
    labels, ids = fst.ilabel[~backs_off], fst.olabel[~backs_off]
    if fst.ilabel.max(initial=0) > largest_id(len(lang.symbols)):
        raise damaged(path, "a label is out of range")
    label_of = np.zeros(len(lang.symbols), np.int64)
    label_of[ids] = labels
    backoff_labels = np.unique(fst.ilabel[backs_off])
    backoff_label = int(backoff_labels.max(initial=0))
    consistent = np.array_equal(label_of[ids], labels) and labels.all()
    if not consistent or np.count_nonzero(backoff_labels) > 1 or (labels == backoff_label).any():
        cause = "its input labels do not each stand for one word, or for backing off"
        raise bad_file(path, cause, "Make it again with Kaldi's utils/mkgraph_lookahead.sh")

    # A table may have several spellings of the unknown word. The one that counts is on the arcs.
    spellings = [word for word in (lang.oov, *UNKNOWN_SPELLINGS) if word in lang.labels]
    oov = next((word for word in spellings if label_of[lang.labels[word]]), None)
    is_acceptor = np.array_equal(labels, ids)
    if is_acceptor:  # Then the words that the LM lacks have known labels too.
        label_of = np.arange(len(lang.symbols))
    is_listed = (label_of > 0) & np.fromiter(map(bool, lang.symbols), bool, len(label_of))
    others = [word for word in lang.symbols if word[:1] in "<#" and not is_word(word)]
    is_listed[[lang.labels[word] for word in others + spellings * (not oov) if word]] = False
    pairs = zip(
        label_of[is_listed].tolist(), compress(lang.symbols, is_listed.tolist()), strict=True
    )
    found = {word: label for label, word in dict(pairs).items()}
    table = fst.output_symbols or _table_of(lang)
    words_txt = lang.table if lang.table.name == "words.txt" else None
    used = distinct(labels)
    return Words(path, found, table, oov or lang.oov, backoff_label, is_acceptor, used, words_txt)


def _table_of(lang: Lang) -> SymbolTable:
    ids = np.array(list(lang.labels.values()), np.int64)
    return SymbolTable("words.txt", list(lang.labels), ids, len(lang.symbols))
