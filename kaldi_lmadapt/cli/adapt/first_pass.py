"""``lmadapt first-pass``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import options


@click.command("first-pass")
@click.argument("small")
@click.argument("large")
@options.output_lm
@click.option("--reselect", is_flag=True, help="Choose the n-grams again, within the same total.")
@click.option(
    "--histories",
    metavar="TEXT",
    help="Weigh histories by this text, not by LARGE's stationary distribution.",
)
@options.text_or_token_options
@options.jobs
def command(small: str, large: str, output: str, **settings: Any) -> None:
    """Move SMALL toward LARGE without growing it."""
    from kaldi_lmadapt import first_pass_lm, save_lm

    options.protect(output, small, large, settings["histories"])
    save_lm(first_pass_lm(small, large, **settings), output)
