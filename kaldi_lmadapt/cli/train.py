"""``lmadapt train``."""

from __future__ import annotations

from typing import Any

import click

from . import options


@click.command("train")
@click.argument("text", nargs=-1, required=True)
@options.output_lm
@options.order(default=3, help="The longest n-grams.")
@options.vocab
@options.text_options
@options.jobs
def command(text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Estimate a back-off LM from text."""
    from .. import save_lm, train_lm

    options.protect(output, *text, settings["vocab"])
    save_lm(train_lm(text, **settings), output)
