"""``lmadapt maxent``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import options


@click.command("maxent")
@click.argument("background_text")
@click.argument("text")
@options.output_lm
@options.dev
@options.vocab
@options.order(default=3, help="The longest n-grams.")
@click.option(
    "--classes",
    type=options.Numbers(int),
    help="Factor through so many word classes, coarse to fine, e.g. 50,500. The output "
    "is then a binary file for ppl and rescoring, not an ARPA.",
)
@options.text_options
@options.jobs
def command(background_text: str, text: str, output: str, **settings: Any) -> None:
    """Train a hierarchical Bayesian maximum-entropy LM."""
    from kaldi_lmadapt import maxent_lm, save_lm

    options.protect(output, background_text, text, settings["dev"], settings["vocab"])
    save_lm(maxent_lm(background_text, text, **settings), output)
