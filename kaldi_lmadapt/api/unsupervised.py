"""Adapting to each recording with no in-domain text."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..adapt.heldout import with_recordings
from ..adapt.topic import FEATURES, TopicSettings
from ..base.arrays import Doubles
from ..base.errors import LmAdaptError, bad_file
from ..base.reading import PathLike
from ..base.threads import ordered_map
from ..base.writing import refuse_overwrite
from ..corpus.options import DEFAULT, TextOptions
from ..corpus.sources import read_recordings
from ..corpus.text import Text
from ..kaldi.lang import read_lang
from ..kaldi.new_lattices import protect_lattices
from ..kaldi.old_lm import OldLm
from ..kaldi.rescore import labels_for
from ..kaldi.specifiers import files_named
from ..lattice.rescoring import MAX_ARCS
from ..ngram.trie import MAX_ORDER
from ..retrieve.rankers import RANKERS
from ..unsupervised.components import Library
from ..unsupervised.hearing import Heard
from ..unsupervised.mixture import Predictions, held_out, tuned_weights
from ..unsupervised.pipeline import Pipeline, SelfAdapted
from ..unsupervised.recording import Adapter
from ..unsupervised.settings import Settings
from ..unsupervised.weighting import SCHEMES
from .confidence import require_positive
from .documents import load_index
from .storage import ModelSource, sound_model
from .texts import TextSource, load_references, load_text, require_choice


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
    old, model = OldLm(lang, max_arcs, acoustic_scale), sound_model(background)
    vocabulary = model.vocabulary
    library = Library(model, load_index(documents, reading, vocabulary), settings, reading.language)
    table = None
    if dev is not None:
        table = _tuned_on(library, load_text(dev, reading, vocabulary).over(vocabulary))
    texts = {} if eval_text is None else load_references(eval_text, reading, vocabulary)
    references = {
        key: vocabulary.ids(["<s>", *words, "</s>"]) for key, words in texts.items() if words
    }
    adapter = Adapter(library, labels_for(lang, model, share=oov == "share"), table)
    pipeline = Pipeline(lang, old, adapter, known, references, write_lms, trust_lang)
    return pipeline.run(lattices, output, job)


def _tuned_on(library: Library, dev: Text) -> Doubles:
    """Treat each recording of a text as one that was recognised without errors."""
    dev = with_recordings(dev)

    def predict(group: int) -> Predictions | None:
        own = dev.select(dev.groups == group)
        sentences = np.split(own.tokens, own.offsets[1:-1])
        return held_out(library, [Heard.for_certain(tokens) for tokens in sentences])

    parts = [part for part in ordered_map(predict, np.unique(dev.groups).tolist()) if part]
    if not parts:
        raise bad_file(dev.name, "no document has any of its words", "Check that they match")
    return tuned_weights(library, Predictions.joined(parts))
