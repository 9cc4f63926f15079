"""Loading, checking, measuring and saving models."""

from __future__ import annotations

import os

from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.inputs.models import ModelSource, any_model
from kaldi_lmadapt.inputs.texts import TextSource
from kaldi_lmadapt.ngram.defects import Defect
from kaldi_lmadapt.ngram.model import LanguageModel
from kaldi_lmadapt.ngram.perplexity import Perplexity
from kaldi_lmadapt.workflows.evaluate.perplexity import measure_perplexity
from kaldi_lmadapt.workflows.models.files import find_defects, write_lm

from .messages import public


@public
def load_lm(path: PathLike) -> LanguageModel:
    """Load an LM in any format. Harmless defects are repaired, with one warning.

    Parameters
    ----------
    path : path
        An ARPA file; a binary of ours, of Sphinx, or KenLM's trie; a ``G.fst``, ``Gr.fst`` or
        ``G.carpa``; or a lang dir or Vosk model folder that holds one.

    Returns
    -------
    LanguageModel
        A `BackoffModel`, unless ``maxent --classes`` made the file. It is not renormalised.

    Examples
    --------
    >>> from kaldi_lmadapt import load_lm
    >>> lm = load_lm("general.arpa")
    >>> lm.order, lm.score("the bank fell") > lm.score("fell bank the")
    (3, True)
    """
    return any_model(os.fspath(path))


@public
def save_lm(model: LanguageModel, path: PathLike) -> None:
    """Write an LM. The file appears whole or not at all.

    Parameters
    ----------
    model : LanguageModel
        The model. A class-factored one has a binary form only, whatever the name.
    path : path
        ARPA is written, compressed for ``.gz``, ``.bz2`` or ``.xz``; or for ``.lmbin``, our binary.

    Examples
    --------
    >>> from kaldi_lmadapt import load_lm, save_lm
    >>> save_lm(load_lm("general.arpa"), "general.lmbin")
    >>> load_lm("general.lmbin").order
    3
    """
    write_lm(model, path)


@public
def check_lm(lm: ModelSource, *, fix: PathLike | None = None) -> list[Defect]:
    """List a model's defects.

    Parameters
    ----------
    lm : path or model
        The LM.
    fix : path, optional
        Where to write the same model with its defects repaired.

    Returns
    -------
    list of Defect
        One for each kind that was found.

    Examples
    --------
    >>> from kaldi_lmadapt import check_lm
    >>> check_lm("general.arpa")
    []
    """
    return find_defects(lm, fix)


@public
def perplexity(lm: ModelSource, text: TextSource, *, reading: TextOptions = DEFAULT) -> Perplexity:
    """Find the perplexity of a text, with and without its unknown words.

    Parameters
    ----------
    lm : path or model
        The LM.
    text : path, Text or a list of them
        The text.
    reading : TextOptions
        How to read the text.

    Returns
    -------
    Perplexity

    Examples
    --------
    >>> from kaldi_lmadapt import perplexity, text_of, train_lm
    >>> lm = train_lm(text_of(["a large latte", "a small latte"]))
    >>> figures = perplexity(lm, text_of(["a large mocha"]))
    >>> figures.words, figures.oovs
    (3, 1)
    >>> figures.ppl < figures.ppl_with_unk
    True
    """
    return measure_perplexity(lm, text, reading)
