"""``lmadapt rescore``."""

from __future__ import annotations

import logging
from typing import Any

import click

from kaldi_lmadapt.cli import lattice_options, options

log = logging.getLogger(__name__)


@click.command(
    "rescore",
    epilog=options.example(
        "rescore data/lang adapted.arpa.gz exp/tri/decode exp/tri/decode_new",
        "rescore none adapted.arpa.gz slf_folder rescored",
    ),
)
@lattice_options.lang_argument("old_lang")
@click.argument("lm")
@click.argument("in_decode")
@click.argument("out_decode")
@lattice_options.acoustic_scale
@lattice_options.rescoring
@options.jobs
def command(
    old_lang: str | None, lm: str, in_decode: str, out_decode: str, **settings: Any
) -> None:
    """Swap the first-pass LM for another in lattices.

    OLD_LANG holds the G.fst that they were decoded with. IN_DECODE is a decode dir, an archive or
    an rspecifier; OUT_DECODE is a decode dir or a wspecifier.

    For HTK lattices (a file, a folder or a tar archive), give "none" as OLD_LANG. OUT_DECODE then
    gets a words.txt of its own, and serves as LANG for the other commands.
    """
    from kaldi_lmadapt import rescore_lattices

    if old_lang is None:
        options.warn_ignored("without a lang dir", "trust_lang")
    result = rescore_lattices(old_lang, lm, in_decode, out_decode, **settings)
    log.info("wrote %d lattices to %s", result.lattices, out_decode)
