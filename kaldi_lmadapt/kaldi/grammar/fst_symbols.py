"""The words of a compiled grammar: its own symbol table, or the ``words.txt`` beside it."""

from __future__ import annotations

import re
from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike, first_bytes
from kaldi_lmadapt.corpus.vocabulary import UNKNOWN_SPELLINGS
from kaldi_lmadapt.kaldi.fst_file import Fst, standard_header
from kaldi_lmadapt.kaldi.lang import Lang, read_lang
from kaldi_lmadapt.kaldi.openfst import (
    HAS_OUTPUT_SYMBOLS,
    LONGEST_HEADER,
    SymbolTable,
    damaged,
    parse_symbol_tables,
)

MARKERS = ("<s>", "</s>")

# Ids may have gaps, but a list by id must stay in proportion to the file.
_IDS_PER_WORD, _SPARE_IDS = 10, 1_000_000
_BLANK = re.compile(r"[\0- ]")
_LONGEST_TABLES = 1 << 28  # Two tables of five million words. The graph behind may be gigabytes.


def lang_beside(path: PathLike) -> Lang:
    if not Path(path).with_name("words.txt").exists():
        cause = "this grammar has only word ids, and there is no words.txt beside it"
        raise bad_file(path, cause, "Put the one that it was compiled with there")
    return read_lang(Path(path).parent)


def lang_of_fst(fst: Fst, path: PathLike) -> Lang:
    """The words of the output labels. As in Vosk, the FST's own table wins over a ``words.txt``."""
    return lang_of_table(fst.output_symbols, path) if fst.output_symbols else lang_beside(path)


def read_embedded_lang(path: PathLike) -> Lang | None:
    """The output table of an FST, if it has one, without reading its arcs."""
    header = standard_header(first_bytes(path, LONGEST_HEADER), path)
    if not header.flags & HAS_OUTPUT_SYMBOLS:
        return None
    table = parse_symbol_tables(first_bytes(path, _LONGEST_TABLES), header.size, header, path)[1]
    return lang_of_table(table, path) if table else None


def largest_id(words: int) -> int:
    """The largest id that is believed in a table of this many words."""
    return _IDS_PER_WORD * words + _SPARE_IDS


def lang_of_table(table: SymbolTable, path: PathLike) -> Lang:
    """The table as a lang dir's would be: one word for each id, and ids for both markers.

    Renumbering for a look-ahead graph gives one id to all the symbols that have no pronunciation,
    such as ``<s>`` and ``</s>``. The first keeps it. A marker left without gets one past the end.
    """
    words = table.words
    if not words or not all(words) or _BLANK.search("".join(words)):
        raise damaged(path, "a word of its symbol table is empty or holds a space")
    if len(set(words)) < len(words):
        raise damaged(path, "its symbol table repeats a word")
    if table.ids.min() < 0 or table.ids.max() > largest_id(len(words)):
        raise damaged(path, "an id in its symbol table is out of range")
    symbols = [""] * (int(table.ids.max()) + 1)
    for word, label in zip(words, table.ids.tolist(), strict=True):
        symbols[label] = symbols[label] or word
    symbols[0] = "<eps>"
    symbols += [marker for marker in MARKERS if marker not in symbols]
    unknown = next((word for word in UNKNOWN_SPELLINGS if word in symbols), None)
    return Lang(Path(path), symbols, unknown)
