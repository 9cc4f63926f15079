"""``lmadapt rescore-nbest``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import options


@click.command("rescore-nbest")
@click.argument("old_lang")
@click.argument("lm")
@click.argument("lists")
@click.argument("out")
@options.acoustic_scale
@options.nbest_form
@options.oov
@click.option("--trust-lang", is_flag=True, help="Go on if the lists do not seem to fit OLD_LANG.")
@options.text_options
@options.jobs
def command(old_lang: str, lm: str, lists: str, out: str, **settings: Any) -> None:
    """Swap the first-pass LM for another in N-best lists.

    LISTS and OUT are in any form that nbest writes. For another recogniser's JSONL, give "none"
    as OLD_LANG: the graph costs are then replaced whole, and --normalize applies to what LM scores.
    """
    from kaldi_lmadapt import rescore_nbest

    options.protect(out, lm)
    rescore_nbest(None if old_lang == "none" else old_lang, lm, lists, out, **settings)
