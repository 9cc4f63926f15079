"""``lmadapt score``."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import click

from kaldi_lmadapt.cli import lattice_options, options
from kaldi_lmadapt.evaluate.settings import ALIGNMENTS, KALDI_LMWTS, METRICS

if TYPE_CHECKING:
    from kaldi_lmadapt.evaluate.scores import Score


@click.command(
    "score",
    epilog=options.example(
        "score data/lang data/test exp/tri/decode exp/tri/decode_new",
        "score none reference.stm before.ctm after.ctm --glm english.glm",
    ),
)
@lattice_options.lang_argument("lang")
@click.argument("reference")
@click.argument("decode", nargs=-1, required=True)
@options.as_json
@click.option(
    "--min-lmwt",
    type=click.IntRange(1),
    help="The lowest LM weight. With neither bound, HTK lattices get 1 to 20.  [default: 7]",
)
@click.option("--max-lmwt", type=click.IntRange(1), help="The highest.  [default: 17]")
@click.option("--lmwts", type=options.Numbers(float), help="The LM weights, in place of a range.")
@click.option(
    "--wips",
    type=options.Numbers(float),
    help="Word penalties; a negative one is a bonus.  [default: 0,0.5,1 for Kaldi's lattices]",
)
@click.option(
    "--tune-on",
    nargs=2,
    multiple=True,
    metavar="REFERENCE DECODE",
    help="Choose the weight and penalty on this dev decode. Give it once, or once for each DECODE.",
)
@click.option(
    "--metric",
    "metrics",
    type=click.Choice(METRICS),
    multiple=True,
    help="Add an error rate; may be repeated.",
)
@lattice_options.scoring
@click.option(
    "--alignment",
    type=click.Choice(ALIGNMENTS),
    default=ALIGNMENTS[0],
    help="Whose edit costs to align with. --glm implies sclite's.",
)
@options.text_options
@options.jobs
def command(
    lang: str | None,
    reference: str,
    decode: tuple[str, ...],
    as_json: bool,
    min_lmwt: int | None,
    max_lmwt: int | None,
    **settings: Any,
) -> None:
    """Print word error rates, at the best LM weight and word penalty.

    REFERENCE is a data dir, or a transcript such as Kaldi's text, STM or lhotse's supervisions.
    Each DECODE holds lattices, N-best lists in JSONL, or a transcript such as text or CTM. Each
    after the first is compared with the first. LANG has the words.txt of Kaldi's lattices; for
    anything else, give "none".

    For lists, the column 1-best is the WER of their first hypotheses, with no weight tuned.
    """
    from kaldi_lmadapt import score_decodes

    if min_lmwt or max_lmwt:
        options.warn_ignored("with --min-lmwt or --max-lmwt", "lmwts")
        lowest, highest = min_lmwt or KALDI_LMWTS[0], max_lmwt or KALDI_LMWTS[-1]
        settings["lmwts"] = range(lowest, highest + 1)
    scores = score_decodes(lang, reference, decode, **settings)
    if as_json:
        click.echo(json.dumps([score.as_json() for score in scores], indent=2))
        return
    rows = [_cells(score) for score in scores]
    names = list(dict.fromkeys(name for row in rows for name in row))
    options.print_table([names, *([row.get(name, "") for name in names] for row in rows)])


def _cells(score: Score) -> dict[str, object]:
    cells: dict[str, object] = {
        "decode": score.decode,
        "WER": f"{score.wer:.2f}",
        "errors": score.errors,
        "words": score.words,
        "ins": score.insertions,
        "del": score.deletions,
        "sub": score.substitutions,
    }
    if score.lmwt or score.one_best_wer is not None:
        cells |= {"lmwt": f"{score.lmwt:g}", "wip": score.wip}
    rates = {
        "1-best": score.one_best_wer,
        "letter": score.letter_error_rate,
        "lemma": score.lemma_error_rate,
        "oracle": score.oracle_wer,
    }
    cells |= {name: f"{rate:.2f}" for name, rate in rates.items() if rate is not None}
    if versus := score.versus_first:
        low, high = versus.interval
        cells["change (95%)"] = f"{versus.difference:+.2f} ({low:+.2f}, {high:+.2f})"
        cells |= {"p(t)": f"{versus.t_test_p:.2g}", "p(Wilcoxon)": f"{versus.wilcoxon_p:.2g}"}
    return cells
