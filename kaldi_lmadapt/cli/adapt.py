"""``lmadapt adapt``."""

from __future__ import annotations

from typing import Any

import click

from . import options


@click.command("adapt")
@click.argument("background")
@click.argument("text", nargs=-1)
@options.output_lm
@click.option("--method", type=click.Choice(["mdi"]), default="mdi")
@options.vocab
@options.order(help="The longest n-grams to take from TEXT.  [default: BACKGROUND's order]")
@click.option(
    "--thresholds",
    type=options.Numbers(int),
    default="2-2-2",
    help="mdi: the least count of a constraint, by order.",
)
@click.option("--optimizer", type=click.Choice(["lbfgs", "gis"]), default="lbfgs", help="mdi.")
@click.option(
    "--histories",
    type=click.Choice(["text", "background"]),
    default="text",
    help="mdi: whose history distribution weighs the constraints.",
)
@click.option("--precision", type=float, default=0.1, help="mdi: the strength of the prior.")
@options.text_options
@options.jobs
def command(background: str, text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Adapt an LM to in-domain text."""
    from .. import adapt_lm, save_lm

    options.protect(output, background, *text, settings["vocab"])
    save_lm(adapt_lm(background, text, **settings).model, output)
