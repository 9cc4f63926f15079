"""``lmadapt convert``."""

from __future__ import annotations

import click

from . import options


@click.command("convert")
@click.argument("lm")
@options.output_lm
@options.jobs
def command(lm: str, output: str) -> None:
    """Convert an LM to ARPA or to the binary form.

    The binary form, NAME.lmbin, loads at once, and parallel jobs share its memory.
    """
    from ..api.storage import save_lm, sound_model

    options.protect(output, lm)
    save_lm(sound_model(lm), output)
