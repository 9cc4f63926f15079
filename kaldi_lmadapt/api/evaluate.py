"""Word error rates."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence

from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.settings import require_choice
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.evaluate.scores import Score
from kaldi_lmadapt.evaluate.settings import ALIGNMENTS, METRICS, MODES
from kaldi_lmadapt.workflows.evaluate.hypotheses import DecodeSource
from kaldi_lmadapt.workflows.evaluate.score import score_systems
from kaldi_lmadapt.workflows.evaluate.scoring import ReferenceSource, Scoring

from .messages import public


@public
def score_decodes(
    lang: PathLike | None,
    reference: ReferenceSource,
    decodes: Sequence[DecodeSource],
    *,
    mode: str = MODES[0],
    lmwts: Sequence[float] | None = None,
    wips: Sequence[float] | None = None,
    tune_on: Sequence[tuple[ReferenceSource, DecodeSource]] = (),
    metrics: Collection[str] = (),
    ignore: Collection[str] = (),
    word_map: PathLike | None = None,
    glm: PathLike | None = None,
    alignment: str = ALIGNMENTS[0],
    reading: TextOptions = DEFAULT,
) -> list[Score]:
    """Find word error rates: of transcripts, or of lattices and lists at their best weights.

    Parameters
    ----------
    lang : path or None
        The lang dir of Kaldi's lattices. Anything else has its own words, and takes None.
    reference : path, dict or list of str
        A data dir, or a transcript such as Kaldi's ``text``, STM or lhotse's supervisions. Or in
        memory, the text of each utterance id, or a list of texts, whose ids count from 1.
    decodes : list
        Decode dirs, rspecifiers, HTK lattices, N-best lists in JSONL, or transcripts such as
        ``text`` and CTM. Or in memory, transcripts like `reference`, or lists as `rescore_nbest`
        takes and gives them. Each after the first is compared with the first.
    mode : {"all", "present"}
        Whether a reference without a hypothesis counts as deleted, or is left out.
    lmwts, wips : sequence of float, optional
        The LM weights and word penalties to try. The default is Kaldi's grid for its lattices, and
        a wider one for others and for lists. A negative penalty is a bonus.
    tune_on : list of (reference, decode) pairs
        One for each of `decodes`, or one for all, on which to choose the weight and penalty.
    metrics : collection of {"letter", "lemma", "oracle"}
        Further error rates.
    ignore : collection of str
        Words to remove from both sides.
    word_map : path, optional
        Lines of a word and the words that replace it, on both sides.
    glm : path, optional
        A file of sclite's mapping rules. Scoring is then that of NIST's ``hubscr.pl``.
    alignment : {"kaldi", "sclite"}
        Whose edit costs to use. sclite's can give slightly more errors.
    reading : TextOptions
        How to read the transcripts.

    Returns
    -------
    list of Score
        One for each of `decodes`.

    Examples
    --------
    >>> from kaldi_lmadapt import score_decodes
    >>> said, heard = {"utt1": "a large latte please"}, {"utt1": "a large lot please"}
    >>> [score] = score_decodes(None, said, [heard])
    >>> score.wer, score.substitutions
    (25.0, 1)
    """
    require_choice("--mode", mode, MODES)
    require_choice("--alignment", alignment, ALIGNMENTS)
    for metric in metrics:
        require_choice("a metric", metric, METRICS)
    if (lmwts is not None and min(lmwts, default=-1) < 0) or (wips is not None and not wips):
        raise LmAdaptError("the grid needs at least one word penalty, and positive LM weights.")
    if isinstance(decodes, str | os.PathLike | Mapping):
        raise LmAdaptError("decodes must be a list, even of one decode dir.")
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in tune_on):
        raise LmAdaptError("--tune-on takes a list of pairs, each of a reference and a decode.")
    scoring = Scoring(reading, ignore, alignment, word_map, glm, metrics, mode, lmwts, wips)
    return score_systems(lang, reference, decodes, scoring, tune_on)
