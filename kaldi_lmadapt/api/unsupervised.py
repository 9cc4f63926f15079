"""Adapting to each recording with no in-domain text."""

from __future__ import annotations

from collections.abc import Sequence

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
from ..kaldi.old_lm import OldLm
from ..kaldi.rescore import labels_for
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
    and `exponent`. The last four options are those of `rescore_lattices`.
    """
    require_choice("ranker", ranker, list(RANKERS))
    require_choice("weighting", weighting, SCHEMES)
    require_choice("topic", topic, (*FEATURES, "none"))
    require_choice("oov", oov, ("share", "kaldi"))
    if not (depths and min(*depths, order, terms, steps, rounds) >= 1 and order <= MAX_ORDER):
        raise LmAdaptError("the depths, order, terms, steps and rounds must be at least 1.")
    if not (acoustic_scale > 0 and 0 <= exponent <= 2):
        raise LmAdaptError("the acoustic scale must be positive, and the exponent from 0 to 2.")
    if str(lattices).rpartition(":")[2] == "-":
        raise bad_file(lattices, "self-adapt reads the lattices more than once", "Give a file")
    refuse_overwrite(output, [lattices, old_lang, documents])
    variant = None if topic == "none" else TopicSettings(topic, terms, steps)
    settings = Settings(
        ranker,
        tuple(sorted(set(depths))),
        order,
        weighting,
        variant,
        exponent,
        cache,
        rounds,
        acoustic_scale,
        max_arcs,
    )
    lang, known = read_lang(old_lang), {} if data is None else read_recordings(data)
    old, model = OldLm(lang, max_arcs), sound_model(background)
    vocabulary = model.vocabulary
    library = Library(model, load_index(documents, reading, vocabulary), settings, reading.language)
    table = (
        None
        if dev is None
        else _tuned_on(library, load_text(dev, reading, vocabulary).over(vocabulary))
    )
    texts = {} if eval_text is None else load_references(eval_text, reading, vocabulary)
    references = {
        key: vocabulary.ids(["<s>", *words, "</s>"]) for key, words in texts.items() if words
    }
    adapter = Adapter(library, labels_for(lang, model, share=oov == "share"), table)
    return Pipeline(lang, old, adapter, known, references, write_lms, trust_lang).run(
        lattices, output, job
    )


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
