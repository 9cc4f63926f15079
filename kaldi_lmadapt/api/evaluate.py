"""Word error rates."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection, Sequence

from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.evaluate.grid import Grid, best_point
from kaldi_lmadapt.evaluate.scores import Score, compared, summarise
from kaldi_lmadapt.kaldi.lang import read_lang
from kaldi_lmadapt.ngram.perplexity import Perplexity, perplexity_of

from .inputs import TextSource, load_references, load_text, require_choice
from .models import ModelSource, any_model

log = logging.getLogger(__name__)


def score_decodes(
    lang: PathLike,
    reference: PathLike,
    decodes: Sequence[PathLike],
    *,
    mode: str = "all",
    lmwts: Sequence[float] = range(7, 18),
    wips: Sequence[float] = (0.0, 0.5, 1.0),
    tune_on: Sequence[tuple[PathLike, PathLike]] = (),
    metrics: Collection[str] = (),
    ignore: Collection[str] = (),
    alignment: str = "kaldi",
    reading: TextOptions = DEFAULT,
) -> list[Score]:
    """Score each decode dir or rspecifier at its best LM weight and word penalty.

    A reference without a lattice counts as deleted, unless `mode` is "present". `tune_on` holds a
    (reference, decode) pair for each decode, or one for all, on which to choose the point instead.
    `metrics` may hold "letter", "lemma" and "oracle". Words in `ignore` are removed from both
    sides. `alignment` is "kaldi" or "sclite", whose costs can give slightly more errors.
    """
    require_choice("mode", mode, ("all", "present"))
    require_choice("alignment", alignment, ("kaldi", "sclite"))
    for metric in metrics:
        require_choice("a metric", metric, ("letter", "lemma", "oracle"))
    if not lmwts or not wips or min(lmwts) <= 0:
        raise LmAdaptError("the grid needs at least one word penalty, and positive LM weights.")
    if len(tune_on) not in (0, 1, len(decodes)):
        raise LmAdaptError("give --tune-on once, or once for each decode dir.")
    if isinstance(decodes, str | os.PathLike):
        raise LmAdaptError("decodes must be a list, even of one decode dir.")
    symbols = read_lang(lang)
    points = [(lmwt, wip) for wip in wips for lmwt in lmwts]
    ignored = {"<s>", "</s>", *ignore}
    grid = Grid(
        symbols, points, ignored, alignment == "sclite", "oracle" in metrics, mode == "present"
    )

    def references_in(path: PathLike) -> dict[str, list[str]]:
        found = load_references(path, reading, symbols.vocabulary)
        return {
            key: [word for word in words if word not in ignored] for key, words in found.items()
        }

    references, scores = references_in(reference), list[Score]()
    tuned = [best_point(grid.outcomes(decode, references_in(path))[0]) for path, decode in tune_on]
    for number, decode in enumerate(decodes):
        outcomes, missing = grid.outcomes(decode, references)
        point = tuned[number % len(tuned)] if tuned else best_point(outcomes)
        score = summarise(
            str(decode),
            grid,
            point,
            references,
            outcomes,
            missing,
            metrics=metrics,
            language=reading.language,
        )
        if score.substitutions > 0.7 * score.words > 50:
            log.warning(
                "%s: nearly every word is wrong. Is %s the words.txt that it was decoded with?",
                decode,
                symbols.table,
            )
        scores.append(compared(score, scores[0]) if scores else score)
    return scores


def perplexity(lm: ModelSource, text: TextSource, *, reading: TextOptions = DEFAULT) -> Perplexity:
    """The perplexity of a text, with and without its unknown words."""
    model = any_model(lm)
    return perplexity_of(model, load_text(text, reading, model.vocabulary))
