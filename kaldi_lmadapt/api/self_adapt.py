"""Adapting to each recording with no in-domain text."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kaldi_lmadapt.adapt.methods.topic import FEATURES, TopicSettings
from kaldi_lmadapt.adapt.tuning.heldout import with_recordings
from kaldi_lmadapt.base.compute.arrays import Doubles
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import refuse_overwrite
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.corpus.read.sentences import read_recordings
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.kaldi.archive.specifiers import files_named
from kaldi_lmadapt.kaldi.decode.directory import protect_lattices
from kaldi_lmadapt.kaldi.decode.first_pass_lm import OldLm
from kaldi_lmadapt.kaldi.decode.rescore import labels_for
from kaldi_lmadapt.kaldi.lang import read_lang
from kaldi_lmadapt.lattice.rescoring import MAX_ARCS
from kaldi_lmadapt.ngram.trie import MAX_ORDER
from kaldi_lmadapt.retrieve.rankers import RANKERS
from kaldi_lmadapt.unsupervised.adapter import Adapter
from kaldi_lmadapt.unsupervised.hypotheses import FirstPassHypothesis
from kaldi_lmadapt.unsupervised.mixture import Predictions, held_out, tuned_weights
from kaldi_lmadapt.unsupervised.pipeline import Pipeline, SelfAdapted
from kaldi_lmadapt.unsupervised.retrieval import Retriever
from kaldi_lmadapt.unsupervised.settings import Settings
from kaldi_lmadapt.unsupervised.weighting import SCHEMES

from .documents import load_index
from .inputs import TextSource, load_references, load_text, require_choice, require_positive
from .models import ModelSource, normalised_backoff_model


def self_adapt(
    old_lang: PathLike,
    background: ModelSource,
    documents: PathLike,
    lattices: PathLike,
    output: PathLike,
    *,
    data: PathLike | None = None,
    dev: TextSource | None = None,
    eval_text: PathLike | None = None,
    write_lms: PathLike | None = None,
    ranker: str = "kl1",
    depths: Sequence[int] = (3, 20, 150, 1000),
    order: int = 4,
    weighting: str = "static",
    topic: str = "all",
    terms: int = 5000,
    steps: int = 1,
    exponent: float = 0.75,
    fit: bool = True,
    cache: bool = True,
    rounds: int = 2,
    acoustic_scale: float = 0.1,
    oov: str = "share",
    max_arcs: int = MAX_ARCS,
    trust_lang: bool = False,
    job: int | None = None,
    reading: TextOptions = DEFAULT,
) -> SelfAdapted:
    """Rescore each recording's lattices with a model made from the documents that they retrieve.

    `data` is a data dir or manifest that says which utterances form a recording. Weights are tuned
    on each recording's confident words, or on `dev`. `eval_text` is used for perplexity only.
    `write_lms` is a directory for one ARPA a recording. A model of `order` is built from each of
    the `depths` of best documents. `topic` is "none", or is as in `adapt_lm`, like `terms`, `steps`
    and `exponent`. `fit` mixes in the background fitted to the documents, and `cache` the words of
    the recording's other utterances. `oov` to `job` are as in `rescore_lattices`.
    """
    require_choice("ranker", ranker, list(RANKERS))
    require_choice("weighting", weighting, SCHEMES)
    require_choice("topic", topic, (*FEATURES, "none"))
    require_choice("oov", oov, ("share", "kaldi"))
    if not (depths and min(*depths, order, terms, steps, rounds) >= 1 and order <= MAX_ORDER):
        cause = "the depths, terms, steps and rounds must be at least 1"
        raise LmAdaptError(f"{cause}, and the order from 1 to {MAX_ORDER}.")
    if not 0 <= exponent <= 2:
        raise LmAdaptError(f"the exponent must be from 0 to 2, not {exponent}.")
    require_positive("the acoustic scale", acoustic_scale)
    for path in map(Path, files_named(lattices)):
        if str(path) == "-" or (path.exists() and not (path.is_file() or path.is_dir())):
            raise bad_file(lattices, "self-adapt reads the lattices more than once", "Give a file")
    model_file = background if isinstance(background, str | os.PathLike) else None
    for place in files_named(output, writing=True):
        refuse_overwrite(place, [old_lang, model_file, documents, data, eval_text])
    variant = None if topic == "none" else TopicSettings(topic, terms, steps)
    settings = Settings(
        ranker,
        tuple(sorted(set(depths))),
        order,
        weighting,
        variant,
        exponent,
        fit,
        cache,
        rounds,
        acoustic_scale,
        max_arcs,
    )
    lang, known = read_lang(old_lang), {} if data is None else read_recordings(data)
    protect_lattices(output, lattices, lang)
    old, model = OldLm(lang, max_arcs, acoustic_scale), normalised_backoff_model(background)
    vocabulary = model.vocabulary
    retriever = Retriever(
        model, load_index(documents, reading, vocabulary), settings, reading.language
    )
    table = None
    if dev is not None:
        table = _tuned_on(retriever, load_text(dev, reading, vocabulary).over(vocabulary))
    texts = {} if eval_text is None else load_references(eval_text, reading, vocabulary)
    references = {
        key: vocabulary.ids(["<s>", *words, "</s>"]) for key, words in texts.items() if words
    }
    adapter = Adapter(retriever, labels_for(lang, model, share=oov == "share"), table)
    pipeline = Pipeline(lang, old, adapter, known, references, write_lms, trust_lang)
    return pipeline.run(lattices, output, job)


def _tuned_on(retriever: Retriever, dev: Text) -> Doubles:
    """Treat each recording of a text as one that was recognised without errors."""
    dev = with_recordings(dev)

    def predict(group: int) -> Predictions | None:
        own = dev.select(dev.groups == group)
        sentences = np.split(own.tokens, own.offsets[1:-1])
        return held_out(
            retriever, [FirstPassHypothesis.from_transcript(tokens) for tokens in sentences]
        )

    parts = [part for part in ordered_map(predict, np.unique(dev.groups).tolist()) if part]
    if not parts:
        raise bad_file(dev.name, "no document has any of its words", "Check that they match")
    return tuned_weights(retriever, Predictions.joined(parts))
