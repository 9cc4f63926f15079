"""The LMs inside lang dirs and Vosk models: finding the file, and the words that go with it.

The readers of FSTs are imported when one is read, to keep them out of other runs.
"""

from __future__ import annotations

import os
from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.kaldi.grammar.carpa_reader import read_carpa
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.vosk.folder import find_folder

# In order of preference: beside a G.fst, a G.carpa is the same LM or the fuller one.
_GRAMMARS = ("G.carpa", "G.fst", "Gr.fst")


def lm_file(path: PathLike) -> PathLike:
    """The file that holds a directory's LM. Any other path is returned as it is."""
    if not os.path.isdir(path):
        return path
    if folder := find_folder(path):
        return folder.lm_file()
    for name in _GRAMMARS:
        if Path(path, name).exists():
            return Path(path, name)
    cause = "expected an LM, found a directory without a G.carpa, a G.fst or a Vosk model"
    raise bad_file(path, cause, "Are the arguments swapped? See --help for their order")


def read_carpa_lm(path: PathLike, defects: Defects) -> BackoffModel:
    from kaldi_lmadapt.kaldi.grammar.fst_symbols import lang_beside
    from kaldi_lmadapt.vosk.grammar import read_output_words
    from kaldi_lmadapt.vosk.rescoring import folder_rescored_by

    folder = folder_rescored_by(path)
    return read_carpa(path, read_output_words(folder) if folder else lang_beside(path), defects)


def read_fst_lm(path: PathLike, defects: Defects) -> BackoffModel:
    from kaldi_lmadapt.kaldi.grammar.fst_backoff import model_of_fst
    from kaldi_lmadapt.kaldi.grammar.fst_reader import read_any_fst
    from kaldi_lmadapt.kaldi.grammar.fst_symbols import lang_of_fst
    from kaldi_lmadapt.vosk.grammar import read_output_words
    from kaldi_lmadapt.vosk.rescoring import folder_rescored_by

    fst, folder = read_any_fst(path)[0], folder_rescored_by(path)
    lang = read_output_words(folder) if folder else lang_of_fst(fst, path)
    return model_of_fst(fst, lang, path, defects)
