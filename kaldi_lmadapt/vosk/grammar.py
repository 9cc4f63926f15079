"""Reading a Vosk model's ``Gr.fst``, and writing another in the same form."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.cache import Values, checksum, load_entry, save_entry
from kaldi_lmadapt.base.files.container import pack_strings, unpack_strings
from kaldi_lmadapt.base.files.writing import open_output, write_lines
from kaldi_lmadapt.corpus.vocabulary import UNK, Vocabulary
from kaldi_lmadapt.kaldi.fst_file import Fst, const_size, pack_fst
from kaldi_lmadapt.kaldi.grammar.fst_backoff import backoff_arcs, model_of_fst
from kaldi_lmadapt.kaldi.grammar.fst_ngram import NGRAM, ngram_fst_size, pack_ngram_fst
from kaldi_lmadapt.kaldi.grammar.fst_reader import read_any_fst
from kaldi_lmadapt.kaldi.grammar.fst_symbols import lang_of_fst, read_embedded_lang
from kaldi_lmadapt.kaldi.grammar.fst_writer import SerialisedFst, count_states_and_arcs, serialise
from kaldi_lmadapt.kaldi.grammar.word_ids import Labelled, label_model
from kaldi_lmadapt.kaldi.lang import Lang, read_lang
from kaldi_lmadapt.kaldi.openfst import SymbolTable
from kaldi_lmadapt.ngram.change_vocabulary import made_of
from kaldi_lmadapt.ngram.defects import Defect, Defects
from kaldi_lmadapt.ngram.formats.lmbin import trie_arrays
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import Trie

from .folder import AGAIN, Folder
from .graph.hmm_graph import CannotAddWords
from .words import Words, words_of_fst

_CACHED_STEP = "lm"
_TABLE_FILES = ("words.txt", "oov.int", "oov.txt")  # What `read_lang` reads beside a grammar.


@dataclass(frozen=True, eq=False)
class Grammar:
    """A folder's first-pass LM, with what it takes to write one like it.

    `model` is as the file has it, and `defects` says whether it sums to one. `form` is the type
    that is written: a ``vector`` grammar becomes ``const``, which is the same FST and loads faster.
    """

    model: BackoffModel
    defects: Defects
    words: Words
    form: Literal["ngram", "const"]
    embeds_inputs: bool
    embeds_outputs: bool


def read_gr(folder: Folder) -> Grammar:
    """``Gr.fst``, or for a static graph its copy of the LM, ``rescore/G.fst``.

    Raises `CannotAddWords` if that copy is a sound FST, but no n-gram model.
    """
    if not folder.is_static:
        return _cached_gr(folder.gr)
    fst, lang = read_any_fst(folder.rescore_fst)[0], read_output_words(folder)
    labels = np.where(backoff_arcs(fst, lang), np.int32(lang.labels.get("#0", 0)), fst.olabel)
    fst = replace(fst, ilabel=labels, input_symbols=None, output_symbols=None)  # As Vosk uses it.
    try:
        return _grammar(fst, "vector", lang, folder.rescore_fst)
    except LmAdaptError as error:
        raise CannotAddWords(*error.args) from None


def read_output_words(folder: Folder) -> Lang:
    """The table by which Vosk spells its output: the graph's own, or else ``words.txt``."""
    graph = folder.hclg if folder.is_static else folder.gr
    if graph.is_file() and (embedded := read_embedded_lang(graph)):
        return embedded
    if not folder.words_txt.is_file():
        cause = "this Vosk model has no words.txt, and its graph has no words of its own"
        raise bad_file(folder.path, cause, AGAIN)
    return read_lang(folder.words_txt)


def _cached_gr(path: Path) -> Grammar:
    inputs = _checksum_of_gr(path)
    if values := load_entry(_CACHED_STEP, inputs):
        return _from_values(values, path)
    fst, fst_type = read_any_fst(path)
    grammar = _grammar(fst, fst_type, lang_of_fst(fst, path), path)
    if _checksum_of_gr(path) == inputs:  # The files may have changed while they were read.
        save_entry(_CACHED_STEP, inputs, _values_of(grammar))
    return grammar


def _checksum_of_gr(path: Path) -> str:
    parts: list[str | bytes] = []
    for each in (path, *map(path.with_name, _TABLE_FILES)):
        with suppress(OSError):  # Whatever needs the file will report it.
            parts += each.name, each.read_bytes()
    return checksum(parts)


def _values_of(grammar: Grammar) -> Values:
    model, words, table = grammar.model, grammar.words, grammar.words.table
    lists = {"vocabulary": model.vocabulary.words, "labelled": words.labels, "table": table.words}
    return {
        **{name: pack_strings(strings) for name, strings in lists.items()},
        **trie_arrays(model.trie),
        "logp": model.logp,
        "bow": model.bow,
        "implied": model.implied,
        "defects": [astuple(defect) for defect in grammar.defects.found.values()],
        "labels": np.fromiter(words.labels.values(), np.int32, len(words.labels)),
        "lm_labels": words.lm_labels,
        "ids": table.ids,
        "of_table": (table.name, table.next_id, words.words_txt is not None),
        "of_words": (words.oov, words.backoff_label, words.is_acceptor),
        "of_file": (grammar.form, grammar.embeds_inputs, grammar.embeds_outputs),
    }


def _from_values(values: Values, path: Path) -> Grammar:
    known, labelled, listed = (
        unpack_strings(values[name]) for name in ("vocabulary", "labelled", "table")
    )
    trie = Trie(values["word"], values["child"], values["suffix"], values["starts"])
    weights = values["logp"], values["bow"], values["implied"]
    model = BackoffModel(Vocabulary(known, known[UNK]), trie, *weights)
    defects = Defects({fields[0]: Defect(*fields) for fields in values["defects"]})
    name, next_id, is_beside = values["of_table"]
    oov, backoff_label, is_acceptor = values["of_words"]
    words = Words(
        path,
        dict(zip(labelled, values["labels"].tolist(), strict=True)),
        SymbolTable(name, listed, values["ids"], next_id),
        oov,
        backoff_label,
        is_acceptor,
        values["lm_labels"],
        path.with_name("words.txt") if is_beside else None,
    )
    return Grammar(model, defects, words, *values["of_file"])


def _grammar(fst: Fst, fst_type: str, lang: Lang, path: Path) -> Grammar:
    defects = Defects()
    model, words = model_of_fst(fst, lang, path, defects), words_of_fst(fst, lang, path)
    # Where labels and ids differ, an input table is stale or of no use: Vosk never reads it.
    embeds_outputs = fst.output_symbols is not None
    embeds_inputs = embeds_outputs and words.is_acceptor and fst.input_symbols is not None
    form: Literal["ngram", "const"] = "ngram" if fst_type == NGRAM else "const"
    return Grammar(model, defects, words, form, embeds_inputs, embeds_outputs)


def write_gr(model: BackoffModel, words: Words, like: Grammar, target: Folder) -> list[str]:
    """Write ``Gr.fst``, and ``words.txt`` if Vosk needs it or the target has one.

    `words` are those of `like`, or an extension of them. Returns the model's words that have no
    label, likeliest first; their n-grams are left out, with a warning.
    """
    labelled = label_model(as_written(model, words), words.by_label)
    if like.form == NGRAM:
        data = pack_ngram_fst(labelled, *_tables(words, like))
    else:
        data = _pack_const(labelled, words, like)
    with open_output(target.gr) as sink:
        sink.write(data)
    if not like.embeds_outputs or target.words_txt.exists():
        write_words_txt(words, target)
    return labelled.dropped


def write_words_txt(words: Words, target: Folder) -> None:
    entries = zip(words.table.words, words.table.ids.tolist(), strict=True)
    write_lines(target.words_txt, (f"{word} {number}" for word, number in entries))


def serialised_by_id(model: BackoffModel, words: Words) -> SerialisedFst:
    """The LM as Kaldi's ``G.fst`` has it."""
    labelled = label_model(as_written(model, words), words.by_id)
    return serialise(labelled, words.by_id.labels.get("#0", 0))


def gr_size(model: BackoffModel, words: Words, like: Grammar) -> int:
    """The bytes of the ``Gr.fst`` that `write_gr` would write, if all the words have labels."""
    model = as_written(model, words)
    tables = sum(table.size for table in _tables(words, like) if table)
    if like.form == NGRAM:
        return tables + ngram_fst_size(model)
    return tables + const_size(*count_states_and_arcs(model))


def as_written(model: BackoffModel, words: Words) -> BackoffModel:
    """A grammar that was built without the unknown word stays without it."""
    if words.unknown:
        return model
    known = made_of(model.trie, np.arange(len(model.vocabulary)) != UNK)
    return replace(model, implied=model.implied | ~known)


def _tables(words: Words, like: Grammar) -> tuple[SymbolTable | None, SymbolTable | None]:
    return (
        words.table if like.embeds_inputs else None,
        words.table if like.embeds_outputs else None,
    )


def _pack_const(labelled: Labelled, words: Words, like: Grammar) -> bytes:
    fst = serialise(labelled, words.backoff_label).to_fst()
    id_of = np.zeros(len(words.by_label.symbols), np.int32)
    id_of[list(words.labels.values())] = [words.by_id.labels[word] for word in words.labels]
    inputs, outputs = _tables(words, like)
    fst = replace(fst, olabel=id_of[fst.olabel], input_symbols=inputs, output_symbols=outputs)
    return pack_fst(fst, "const")
