"""``lmadapt rescore-nbest``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import lattice_options, options


@click.command(
    "rescore-nbest",
    epilog=options.example(
        "rescore-nbest data/lang adapted.arpa.gz lists.jsonl rescored.jsonl",
        "rescore-nbest none adapted.arpa.gz test.jsonl new.jsonl --best new.txt \\\n"
        "    --neural distilbert/distilgpt2 --tune-on dev.txt dev.jsonl",
    ),
)
@lattice_options.lang_argument("old_lang")
@lattice_options.lang_argument("lm")
@click.argument("lists")
@click.argument("out")
@click.option("--best", metavar="FILE", help="Write each utterance's best hypothesis here too.")
@click.option(
    "--neural",
    metavar="MODEL",
    help="Interpolate with this causal LM: a name on Hugging Face, or a folder.",
)
@click.option(
    "--neural-weight",
    "scorer_weight",
    type=click.FloatRange(0, 1),
    help="Its share of the LM cost.  [default: 0.5, or tuned]",
)
@click.option(
    "--context",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Let it read this many earlier utterances of the recording first.",
)
@click.option(
    "--data",
    metavar="DIR",
    help="A data dir or manifest that says which utterances form a recording.  "
    "[default: an id up to its last hyphen names it]",
)
@click.option(
    "--tune-on",
    nargs=2,
    metavar="REFERENCE LISTS",
    help="Choose --lmwt, --wip and --neural-weight on this dev set, unless they are given.",
)
@click.option(
    "--lmwt",
    type=click.FloatRange(0),
    help="The LM weight to sort by; 0 keeps the order.  [default: 1 / --acoustic-scale]",
)
@click.option(
    "--wip", type=float, help="The word penalty; a negative one is a bonus.  [default: 0]"
)
@lattice_options.acoustic_scale
@lattice_options.nbest_form
@lattice_options.oov
@click.option("--trust-lang", is_flag=True, help="Go on if the lists do not seem to fit OLD_LANG.")
@click.option(
    "--costs",
    nargs=2,
    metavar="GRAPH ACOUSTIC",
    help="The rspecifiers of two tables of costs. LISTS is then that of a table of word ids.",
)
@options.text_options
@options.jobs
def command(old_lang: str | None, lm: str | None, lists: str, out: str, **settings: Any) -> None:
    """Swap the first-pass LM for another in N-best lists.

    LISTS and OUT are in any form that nbest writes. For another recogniser's JSONL, give "none"
    as OLD_LANG: the graph costs are then replaced whole, and --normalize applies to what LM scores.
    With --neural, LM may be "none".
    """
    from kaldi_lmadapt import rescore_nbest
    from kaldi_lmadapt.kaldi.decode.nbest_lists import is_jsonl

    options.protect(out, lm)
    if old_lang is not None:
        options.warn_ignored("with a lang dir, which spells the words", "normalize", "allow_oov")
    elif is_jsonl(lists):
        options.warn_ignored("without a lang dir", "oov", "trust_lang")
    if settings["neural"] is None:
        options.warn_ignored("without --neural", "scorer_weight", "context", "data")
    elif not settings["context"]:
        options.warn_ignored("without --context", "data")
    if settings["tune_on"] is None:
        options.warn_ignored("for N-best lists", "format")
    if settings["lmwt"] is not None:
        options.warn_ignored("with --lmwt", "acoustic_scale")
    weights = rescore_nbest(old_lang, lm, lists, out, **settings)
    if settings["tune_on"] is not None:
        neural = f" --neural-weight {weights.scorer_weight:g}" if settings["neural"] else ""
        tuned = f"--lmwt {weights.lmwt:g} --wip {weights.wip:g}{neural}"
        click.echo(tuned, err="-" in (out, settings["best"]))
