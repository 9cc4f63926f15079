"""``lmadapt rescore``."""

from __future__ import annotations

import logging
from typing import Any

import click

from kaldi_lmadapt.cli import options

log = logging.getLogger(__name__)


@click.command("rescore")
@click.argument("old_lang")
@click.argument("lm")
@click.argument("in_decode")
@click.argument("out_decode")
@options.acoustic_scale
@options.rescoring_options
@options.jobs
def command(old_lang: str, lm: str, in_decode: str, out_decode: str, **settings: Any) -> None:
    """Swap the first-pass LM for another in lattices.

    OLD_LANG holds the G.fst that they were decoded with. IN_DECODE is a decode dir, an archive or
    an rspecifier; OUT_DECODE is a decode dir or a wspecifier.
    """
    from kaldi_lmadapt import rescore_lattices

    result = rescore_lattices(old_lang, lm, in_decode, out_decode, **settings)
    log.info("wrote %d lattices to %s", result.lattices, out_decode)
