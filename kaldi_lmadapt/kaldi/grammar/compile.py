"""Making a lang dir with a new grammar."""

from __future__ import annotations

import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import output_dir, write_lines
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.ngram.model import BackoffModel

from .carpa_writer import write_carpa
from .fst_writer import serialise, write_fst, write_text_fst
from .word_ids import label_model

_STALE = ("G.fst", "G.carpa", "G.fst.txt", "dropped_words.txt")
_DERIVED = ("tmp",)  # mkgraph.sh caches L∘G there, and would go on using the old grammar's.


def compile_lang(
    model: BackoffModel,
    lang: Lang,
    new_lang: PathLike,
    forms: Collection[str],
    *,
    allow_oov: bool,
    inputs: Iterable[PathLike] = (),
) -> list[str]:
    """Write "fst", "carpa" or "text" forms. Returns the model's words that the lang dir lacks.

    `inputs` are files, besides the lang dir, that must not be replaced.
    """
    if lang.path.resolve() in Path(new_lang).resolve().parents:
        raise bad_file(new_lang, "the new lang dir lies inside the old one", "Put it beside it")
    backoff_label = lang.label("#0") if set(forms) - {"carpa"} else 0
    if "carpa" in forms:  # Only this form has labels for the sentence markers.
        for marker in ("<s>", "</s>"):
            lang.label(marker)
    labelled = label_model(model, lang, allow_oov=allow_oov)
    with output_dir(
        new_lang, marker="words.txt", stale=_STALE, derived=_DERIVED, inputs=[lang.table, *inputs]
    ) as folder:
        if lang.path.is_dir():
            _copy(lang.path, folder, _STALE + _DERIVED)
        else:
            write_lines(folder / "words.txt", lang.lines())
        if labelled.dropped:
            write_lines(folder / "dropped_words.txt", labelled.dropped)
        if "carpa" in forms:
            write_carpa(labelled, lang.labels.get(lang.oov or "", -1), folder / "G.carpa")
        if backoff_label:
            fst = serialise(labelled, backoff_label)
            if "fst" in forms:
                write_fst(fst, folder / "G.fst")
            if "text" in forms:
                write_text_fst(fst, folder / "G.fst.txt")
    return labelled.dropped


def _copy(source: Path, target: Path, leave: Collection[str] = ()) -> None:
    """Copy contents only: links are followed, and a read-only source gives a writable copy."""
    for entry in sorted(source.iterdir()):
        if entry.name in leave or entry.match(".*.partial"):
            continue
        if entry.is_dir():
            (target / entry.name).mkdir()
            _copy(entry, target / entry.name)
        elif entry.is_file():
            shutil.copyfile(entry, target / entry.name)
