"""``lmadapt rescore-nbest``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import options


@click.command(
    "rescore-nbest",
    epilog="Example:\n\n\b\n"
    "  lmadapt rescore-nbest data/lang adapted.arpa.gz lists.jsonl rescored.jsonl",
)
@options.lang_argument("old_lang")
@click.argument("lm")
@click.argument("lists")
@click.argument("out")
@options.acoustic_scale
@options.nbest_form
@options.oov
@click.option("--trust-lang", is_flag=True, help="Go on if the lists do not seem to fit OLD_LANG.")
@click.option(
    "--costs",
    nargs=2,
    metavar="GRAPH ACOUSTIC",
    help="The rspecifiers of two tables of costs. LISTS is then that of a table of word ids.",
)
@options.text_options
@options.jobs
def command(old_lang: str | None, lm: str, lists: str, out: str, **settings: Any) -> None:
    """Swap the first-pass LM for another in N-best lists.

    LISTS and OUT are in any form that nbest writes. For another recogniser's JSONL, give "none"
    as OLD_LANG: the graph costs are then replaced whole, and --normalize applies to what LM scores.
    """
    from kaldi_lmadapt import rescore_nbest
    from kaldi_lmadapt.kaldi.decode.nbest_lists import is_jsonl

    options.protect(out, lm)
    if old_lang is not None:
        options.warn_ignored("with a lang dir, which spells the words", "normalize", "allow_oov")
    elif is_jsonl(lists):
        options.warn_ignored("without a lang dir", "oov", "trust_lang")
    options.warn_ignored("for N-best lists", "text_format")
    rescore_nbest(old_lang, lm, lists, out, **settings)
