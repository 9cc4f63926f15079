"""``lmadapt head``."""

from __future__ import annotations

import click

from kaldi_lmadapt.cli import options


@click.command(
    "head",
    epilog=options.example("head exp/tri/decode exp/tri/decode_trial -n 10"),
)
@click.argument("in_decode")
@click.argument("out_decode")
@click.option("-n", "count", type=click.IntRange(1), default=3, help="How many lattices.")
def command(in_decode: str, out_decode: str, count: int) -> None:
    """Make a decode dir of the first few lattices, for a trial.

    IN_DECODE is a decode dir, an archive, an rspecifier or HTK lattices. OUT_DECODE must be new.
    """
    from kaldi_lmadapt.kaldi.decode.directory import copy_head

    options.protect(out_decode, in_decode)
    copy_head(in_decode, out_decode, count)
