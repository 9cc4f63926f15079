"""``lmadapt nbest``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import lattice_options, options
from kaldi_lmadapt.lattice.settings import NBEST_SIZE


@click.command(
    "nbest",
    epilog=options.example("nbest data/lang exp/tri/decode lists.jsonl -n 50"),
)
@lattice_options.lang_argument("lang")
@click.argument("in_decode")
@click.argument("out")
@click.option(
    "-n", "--n", type=click.IntRange(1), default=NBEST_SIZE, help="Hypotheses an utterance."
)
@lattice_options.acoustic_scale
@lattice_options.nbest_form
@options.jobs
def command(lang: str | None, in_decode: str, out: str, **settings: Any) -> None:
    """Draw the N best distinct word sequences from lattices.

    IN_DECODE holds the lattices, and LANG their words.txt; give "none" as LANG for HTK lattices.
    OUT is a .jsonl file, or a directory or wspecifier for Kaldi's linear lattices.
    """
    from kaldi_lmadapt import draw_nbest

    draw_nbest(lang, in_decode, out, **settings)
