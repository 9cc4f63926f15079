"""The LMs in a Vosk model's ``rescore/``, which use the ids that its graph outputs."""

from __future__ import annotations

from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.kaldi.grammar.carpa_reader import read_carpa
from kaldi_lmadapt.kaldi.grammar.carpa_writer import write_carpa
from kaldi_lmadapt.kaldi.grammar.fst_symbols import read_embedded_lang
from kaldi_lmadapt.kaldi.grammar.fst_writer import serialise, write_fst
from kaldi_lmadapt.kaldi.grammar.word_ids import label_model
from kaldi_lmadapt.kaldi.lang import Lang, read_lang
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.model import BackoffModel

from .folder import Folder, find_folder
from .grammar import as_written
from .words import Words


def read_output_words(folder: Folder) -> Lang:
    """The table by which Vosk spells its output: the graph's own, or else ``words.txt``."""
    graph = folder.hclg if folder.is_static else folder.gr
    if graph.is_file() and (embedded := read_embedded_lang(graph)):
        return embedded
    if not folder.words_txt.is_file():
        cause = "this Vosk model has no words.txt, and its graph has no words of its own"
        raise bad_file(folder.path, cause, "Download or unpack it again")
    return read_lang(folder.words_txt)


def folder_rescored_by(path: PathLike) -> Folder | None:
    """The model in whose ``rescore/`` this file lies, if any."""
    directory = Path(path).absolute().parent
    return find_folder(directory.parent) if directory.name == "rescore" else None


def read_rescoring_lm(folder: Folder, defects: Defects) -> BackoffModel:
    return read_carpa(folder.carpa, read_output_words(folder), defects)


def write_rescoring_lm(model: BackoffModel, ids: Lang, target: Folder) -> None:
    """Write ``rescore/G.carpa``. `ids` is `read_output_words`, or `Words.by_id` for a new graph.

    The n-grams of words that have no id are left out, with a warning.
    """
    labelled = label_model(model, ids)
    write_carpa(labelled, ids.labels.get(ids.oov or "", -1), target.carpa)


def write_subtracted_lm(model: BackoffModel, words: Words, target: Folder) -> None:
    """Write ``rescore/G.fst``, which must change whenever ``Gr.fst`` does, to the same model."""
    labelled = label_model(as_written(model, words), words.by_id)
    fst = serialise(labelled, words.by_id.labels.get("#0", 0))
    # The caller may go on to import vosk, which hangs in a process that has imported pywrapfst.
    write_fst(fst, target.rescore_fst, through_openfst=False)
