"""Word error rates."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection, Sequence

from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.corpus.vocabulary import Vocabulary
from kaldi_lmadapt.evaluate.grid import Grid, best_point, grid_points
from kaldi_lmadapt.evaluate.scores import Score, compared, summarise
from kaldi_lmadapt.kaldi.decode.companions import lang_for
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.ngram.perplexity import Perplexity, perplexity_of

from .inputs import TextSource, load_references, load_text, require_choice
from .models import ModelSource, any_model

log = logging.getLogger(__name__)


def score_decodes(
    lang: PathLike | None,
    reference: PathLike,
    decodes: Sequence[PathLike],
    *,
    mode: str = "all",
    lmwts: Sequence[float] | None = None,
    wips: Sequence[float] | None = None,
    tune_on: Sequence[tuple[PathLike, PathLike]] = (),
    metrics: Collection[str] = (),
    ignore: Collection[str] = (),
    alignment: str = "kaldi",
    reading: TextOptions = DEFAULT,
) -> list[Score]:
    """Score each decode dir or rspecifier at its best LM weight and word penalty.

    `lmwts` and `wips` default to Kaldi's grid, or to a wider one for HTK lattices and the decode
    dirs made from them. Those have their own words, so `lang` may be None.
    A reference without a lattice counts as deleted, unless `mode` is "present". `tune_on` holds a
    (reference, decode) pair for each decode, or one for all, on which to choose the point instead.
    `metrics` may hold "letter", "lemma" and "oracle". Words in `ignore` are removed from both
    sides. `alignment` is "kaldi" or "sclite", whose costs can give slightly more errors.
    """
    require_choice("mode", mode, ("all", "present"))
    require_choice("alignment", alignment, ("kaldi", "sclite"))
    for metric in metrics:
        require_choice("a metric", metric, ("letter", "lemma", "oracle"))
    if (lmwts is not None and min(lmwts, default=0) <= 0) or (wips is not None and not wips):
        raise LmAdaptError("the grid needs at least one word penalty, and positive LM weights.")
    if len(tune_on) not in (0, 1, len(decodes)):
        raise LmAdaptError("give --tune-on once, or once for each decode dir.")
    if isinstance(decodes, str | os.PathLike):
        raise LmAdaptError("decodes must be a list, even of one decode dir.")
    tables = _tables(lang, [*decodes, *(decode for _, decode in tune_on)])
    points = grid_points(lmwts, wips, wide=any(table.carried for table in tables.values()))
    words = [word for table in set(tables.values()) for word in table.vocabulary.words]
    vocabulary = Vocabulary(words, next((table.oov for table in tables.values()), None))
    ignored = {"<s>", "</s>", *ignore, *(word for word in words if word.startswith("#nonterm"))}
    sclite, oracle, present_only = alignment == "sclite", "oracle" in metrics, mode == "present"
    grids = {
        decode: Grid(table, points, ignored, sclite, oracle, present_only)
        for decode, table in tables.items()
    }

    def references_in(path: PathLike) -> dict[str, list[str]]:
        found = load_references(path, reading, vocabulary)
        return {
            key: [word for word in words if word not in ignored] for key, words in found.items()
        }

    references, scores = references_in(reference), list[Score]()
    tuned = [best_point(grids[dev].outcomes(dev, references_in(path))[0]) for path, dev in tune_on]
    for number, decode in enumerate(decodes):
        grid = grids[decode]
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
                grid.lang.table,
            )
        scores.append(compared(score, scores[0]) if scores else score)
    return scores


def _tables(lang: PathLike | None, decodes: Sequence[PathLike]) -> dict[PathLike, Lang]:
    """The table of each decode. Those that have none of their own share one."""
    tables: dict[PathLike, Lang] = {}
    for decode in decodes:
        table = lang_for(lang, decode)
        tables[decode] = next((t for t in tables.values() if t.path == table.path), table)
    return tables


def perplexity(lm: ModelSource, text: TextSource, *, reading: TextOptions = DEFAULT) -> Perplexity:
    """The perplexity of a text, with and without its unknown words."""
    model = any_model(lm)
    return perplexity_of(model, load_text(text, reading, model.vocabulary, model=model))
