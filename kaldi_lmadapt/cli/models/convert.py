"""``lmadapt convert``."""

from __future__ import annotations

import click

from kaldi_lmadapt.cli import options


@click.command("convert")
@click.argument("lm")
@options.output_lm
@options.jobs
def command(lm: str, output: str) -> None:
    """Convert an LM to ARPA or to the binary form.

    The binary form, NAME.lmbin, loads at once, and parallel jobs share its memory.
    """
    from kaldi_lmadapt.api.models import normalised_backoff_model, save_lm

    options.protect(output, lm)
    save_lm(normalised_backoff_model(lm), output)
