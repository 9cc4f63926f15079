"""Drawing and rescoring N-best lists."""

from __future__ import annotations

import logging
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, offsets_of
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.progress import progress
from kaldi_lmadapt.corpus.normalize import Normalizer
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.corpus.spelling_check import check_agreement
from kaldi_lmadapt.corpus.text import text_of
from kaldi_lmadapt.corpus.vocabulary import UNK
from kaldi_lmadapt.kaldi.decode.companions import carried_table, companion_files, lang_for
from kaldi_lmadapt.kaldi.decode.directory import protect_lattices, write_new_lattices
from kaldi_lmadapt.kaldi.decode.first_pass_lm import OldLm
from kaldi_lmadapt.kaldi.decode.nbest_lists import (
    Hypothesis,
    NbestList,
    is_jsonl,
    read_lists,
    write_jsonl,
    write_tables,
)
from kaldi_lmadapt.kaldi.decode.rescore import labels_for
from kaldi_lmadapt.kaldi.decode.transform import map_lattices
from kaldi_lmadapt.kaldi.lang import Lang, read_lang
from kaldi_lmadapt.lattice.lattice import Lattice, tidy
from kaldi_lmadapt.lattice.nbest import best_paths, fan, linear, side_by_side
from kaldi_lmadapt.lattice.paths import cost_to_end
from kaldi_lmadapt.lattice.rescoring import UnrescorableError
from kaldi_lmadapt.ngram.model import LanguageModel

from .inputs import require_choice, require_positive
from .models import ModelSource, any_model

log = logging.getLogger(__name__)

SentenceScorer = Callable[[list[str]], Sequence[float]]
_Speller = Callable[[list[str]], list[str]]

_SAMPLE_LISTS = 200
_FORMS = ("nbest", "lattices", "tables")


def draw_nbest(
    lang: PathLike | None,
    lattices: PathLike,
    output: PathLike,
    *,
    n: int = 100,
    acoustic_scale: float = 0.1,
    form: str = "nbest",
) -> None:
    """Write each lattice's `n` best distinct word sequences.

    An `output` named ``*.jsonl`` gets JSONL. Otherwise `form` is "nbest" for Kaldi's linear
    lattices, "lattices" for one lattice an utterance, which can be scored, or "tables".
    `lang` is None for HTK lattices.
    """
    require_choice("form", form, _FORMS)
    require_positive("the number of hypotheses", n)
    require_positive("the acoustic scale", acoustic_scale)
    symbols = lang_for(lang, lattices)
    protect_lattices(output, lattices, symbols)

    def draw(key: str, lattice: Lattice) -> list[Hypothesis]:
        lattice = tidy(lattice)[0]
        paths = best_paths(lattice, lattice.costs(acoustic_scale), min(n, sys.maxsize))
        if not paths:
            log.warning("%s has no complete path, so its list is empty", key)
        return [Hypothesis.from_path(linear(lattice, path), symbols) for path in paths]

    _write(map_lattices(lattices, symbols, draw, [acoustic_scale]), lattices, output, symbols, form)


def rescore_nbest(
    old_lang: PathLike | None,
    lm: ModelSource | None,
    lists: PathLike,
    output: PathLike,
    *,
    scorer: SentenceScorer | None = None,
    scorer_weight: float = 0.5,
    acoustic_scale: float = 0.1,
    form: str = "nbest",
    oov: str = "share",
    trust_lang: bool = False,
    reading: TextOptions = DEFAULT,
    costs: tuple[PathLike, PathLike] | None = None,
) -> None:
    """Swap the LM in N-best lists, and sort them again. `form` is as in `draw_nbest`.

    Without `old_lang`, which only JSONL can do without, the graph costs are replaced whole, and
    `reading` says how the hypotheses are spelled for `lm`.
    `scorer` takes one utterance's sentences and returns their natural-log probabilities; they are
    interpolated log-linearly with `lm`'s, or used alone if that is None. `oov` and `trust_lang`
    are as in `rescore_lattices`. With `costs`, which are the rspecifiers of the graph and of the
    acoustic costs, `lists` is that of the words, as ``nbest-to-linear`` writes the three.
    """
    require_choice("form", form, _FORMS)
    require_choice("oov", oov, ("share", "kaldi"))
    require_positive("the acoustic scale", acoustic_scale)
    if (lm is None and scorer is None) or not 0 <= scorer_weight <= 1:
        raise LmAdaptError("rescoring needs an LM or a scorer, and a scorer_weight from 0 to 1.")
    lang = carried_table(Path(lists))
    if lang is None and old_lang is not None:
        lang = carried_table(Path(old_lang)) or read_lang(old_lang)
    for table in costs or ():
        protect_lattices(output, table, None)
    protect_lattices(output, lists, lang)
    # Separate paths never need their states split, so there is no limit on arcs.
    old = OldLm(lang, sys.maxsize, acoustic_scale) if lang and not lang.carried else None
    model = None if lm is None else any_model(lm)
    weight = 0.0 if scorer is None else 1.0 if model is None else scorer_weight
    lacking = labels_for(lang, model, share=oov == "share").lacking if lang and model else 0
    penalty = math.log(lacking + 1) * (oov == "share")
    source = read_lists(lists, lang, reading.encoding, costs)
    spelled: _Speller = list
    if model and not lang:
        head = list(islice(source, _SAMPLE_LISTS))
        source, spelled = chain(head, source), _speller(head, str(lists), model, reading)

    def graph_costs(hypotheses: list[Hypothesis]) -> Doubles:
        total = _without_lm(old, hypotheses, lang) if old and lang else np.zeros(len(hypotheses))
        if model and weight < 1:
            sentences = [spelled(h.words) for h in hypotheses]
            total += (1 - weight) * _model_costs(model, sentences, penalty, lang)
        if scorer and weight > 0:
            total -= weight * _checked(scorer, hypotheses)
        return total

    def rescored() -> Iterator[NbestList]:
        for key, own in progress(source, "rescoring", "lists"):
            try:
                pairs = zip(own, graph_costs(own).tolist() if own else [], strict=True)
                own = [Hypothesis(h.words, cost, h.acoustic_cost, h.path) for h, cost in pairs]
            except UnrescorableError as error:
                log.warning("%s passed through unchanged, because %s", key, error)
            yield key, sorted(own, key=lambda h: h.graph_cost + acoustic_scale * h.acoustic_cost)
        if old:
            old.verify(trust=trust_lang)

    _write(rescored(), lists, output, lang, form)


def _speller(
    sample: list[NbestList], name: str, model: LanguageModel, reading: TextOptions
) -> _Speller:
    """From another recogniser's words to the model's; a sample shows whether they agree."""
    normalizer = Normalizer(model.vocabulary, reading.language, model)

    def spelled(tokens: list[str]) -> list[str]:
        return normalizer.sentence(" ".join(tokens)).split() if reading.normalize else tokens

    text = text_of((" ".join(spelled(own[0].words)) for _, own in sample if own), name)
    if text.sentences:
        check_agreement(text, model.vocabulary, allow_oov=reading.allow_oov)
    return spelled


def _without_lm(old: OldLm, hypotheses: list[Hypothesis], lang: Lang) -> Doubles:
    """What is left of the graph costs: those of the lexicon and the transitions."""
    graph, acoustic = np.array([(h.graph_cost, h.acoustic_cost) for h in hypotheses]).T
    rest = old.removed_from(fan([h.labels(lang) for h in hypotheses], graph, acoustic))
    cost = rest.graph.astype(float)
    return (cost + cost_to_end(rest, cost)[rest.dest])[: len(hypotheses)]


def _model_costs(
    model: LanguageModel, sentences: list[list[str]], penalty: float, lang: Lang | None
) -> Doubles:
    sentences = [["<s>", *(w for w in s if w not in ("<s>", "</s>")), "</s>"] for s in sentences]
    words = [word for sentence in sentences for word in sentence]
    ids = model.vocabulary.ids(words, -1)
    absent = [place for place in np.flatnonzero(ids < 0) if words[place] != (lang and lang.oov)]
    costs = -LN10 * model.score_tokens(np.where(ids < 0, np.int32(UNK), ids))
    costs[absent] += penalty
    return np.add.reduceat(costs, offsets_of(np.array([len(s) for s in sentences]))[:-1])


def _checked(scorer: SentenceScorer, hypotheses: list[Hypothesis]) -> Doubles:
    returned = scorer([" ".join(h.words) for h in hypotheses])
    try:
        scores = np.asarray(returned, float)
    except (TypeError, ValueError):
        scores = np.empty(0)
    if scores.shape != (len(hypotheses),) or not np.isfinite(scores).all():
        raise LmAdaptError("the scorer must return one finite log-probability for each sentence.")
    return scores


def _write(
    lists: Iterable[NbestList], source: PathLike, output: PathLike, lang: Lang | None, form: str
) -> None:
    if is_jsonl(output):
        if form != "nbest":
            log.warning("--as-%s is ignored, since the name %s asks for JSONL", form, output)
        write_jsonl(lists, output)
    elif lang is None:
        raise bad_file(output, "Kaldi's files need a words.txt", "Name the output *.jsonl")
    elif form == "tables":
        write_tables(lists, output, lang)
    elif form == "lattices":
        joined = ((key, side_by_side([h.lattice(lang) for h in own])) for key, own in lists)
        write_new_lattices(output, joined, companion_files(source, lang))
    else:
        ranked = ((f"{key}-{rank}", h) for key, own in lists for rank, h in enumerate(own, 1))
        paths = ((key, h.lattice(lang)) for key, h in ranked)
        write_new_lattices(output, paths, companion_files(source, lang))
