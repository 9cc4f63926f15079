"""``lmadapt maxent``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.adapt.maxent.settings import DEFAULT_ORDER, MaxentSettings
from kaldi_lmadapt.cli import options
from kaldi_lmadapt.cli.settings import with_options_of


@with_options_of(MaxentSettings)
@click.command("maxent", epilog=options.example("maxent general.txt.gz meetings.txt -o lm.arpa.gz"))
@click.argument("background_text")
@click.argument("text")
@options.output_lm
@options.dev
@click.option(
    "--also", multiple=True, metavar="TEXT", help="A further domain's text. May be repeated."
)
@options.vocab
@options.order(default=DEFAULT_ORDER, help="The longest n-grams.")
@click.option(
    "--classes",
    type=options.Numbers(int),
    help="Factor through so many word classes, coarse to fine, e.g. 50,500. The output "
    "is then a binary file for ppl and rescoring, not an ARPA.",
)
@options.text_or_token_options
@options.jobs
def command(background_text: str, text: str, output: str, **settings: Any) -> None:
    """Train a hierarchical Bayesian maximum-entropy LM.

    BACKGROUND_TEXT is general text, not an LM, and TEXT is in-domain text. The two are learnt
    together, so that the domain keeps to the general model wherever it has little evidence. The
    paper of --as-published is Alumae and Kurimo's (2010).
    """
    from kaldi_lmadapt import maxent_lm, save_lm

    options.protect(
        output, background_text, text, *settings["also"], settings["dev"], settings["vocab"]
    )
    save_lm(maxent_lm(background_text, text, **settings), output)
