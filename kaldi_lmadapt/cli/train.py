"""``lmadapt train``."""

from __future__ import annotations

from typing import Any

import click

from . import options

_SMOOTHINGS = ["kneser-ney", "katz", "witten-bell", "witten-bell-backoff"]


@click.command("train")
@click.argument("text", nargs=-1, required=True)
@options.output_lm
@options.order(default=3, help="The longest n-grams.")
@options.vocab
@click.option(
    "--smoothing",
    type=click.Choice(_SMOOTHINGS),
    default="kneser-ney",
    help="kneser-ney and witten-bell are interpolated.",
)
@click.option(
    "--min-counts",
    type=options.Numbers(int),
    default="1",
    help="Cut-offs by order; SRILM's default is 1-1-2.",
)
@options.text_options
@options.jobs
def command(text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Estimate a back-off LM from text."""
    from .. import save_lm, train_lm

    options.protect(output, *text, settings["vocab"])
    save_lm(train_lm(text, **settings), output)
