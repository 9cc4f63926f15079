"""Reading a Vosk model's ``Gr.fst``, and writing another in the same form."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kaldi_lmadapt.base.files.writing import open_output, write_lines
from kaldi_lmadapt.corpus.vocabulary import UNK
from kaldi_lmadapt.kaldi.fst_file import const_size, pack_fst
from kaldi_lmadapt.kaldi.grammar.fst_backoff import model_of_fst
from kaldi_lmadapt.kaldi.grammar.fst_ngram import NGRAM, ngram_fst_size, pack_ngram_fst
from kaldi_lmadapt.kaldi.grammar.fst_reader import read_any_fst
from kaldi_lmadapt.kaldi.grammar.fst_symbols import lang_of_fst
from kaldi_lmadapt.kaldi.grammar.fst_writer import count_states_and_arcs, serialise
from kaldi_lmadapt.kaldi.grammar.word_ids import Labelled, label_model
from kaldi_lmadapt.kaldi.openfst import SymbolTable
from kaldi_lmadapt.ngram.change_vocabulary import made_of
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.model import BackoffModel

from .folder import Folder
from .words import Words, words_of_fst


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
    fst, fst_type = read_any_fst(folder.gr)
    lang, defects = lang_of_fst(fst, folder.gr), Defects()
    model = model_of_fst(fst, lang, folder.gr, defects)
    words = words_of_fst(fst, lang, folder.gr)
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
        entries = zip(words.table.words, words.table.ids.tolist(), strict=True)
        write_lines(target.words_txt, (f"{word} {number}" for word, number in entries))
    return labelled.dropped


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
