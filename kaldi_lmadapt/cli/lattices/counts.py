"""``lmadapt counts``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import lattice_options, options


@click.command(
    "counts",
    epilog=options.example("counts data/lang exp/tri/decode --order 3 -o counts.gz"),
)
@lattice_options.lang_argument("lang")
@click.argument("decode")
@options.output_text
@options.order(default=3, help="The longest n-grams.")
@click.option(
    "--min-count",
    type=click.FloatRange(0, min_open=True),
    default=0.01,
    help="Leave out rarer n-grams.",
)
@lattice_options.acoustic_scale
@options.jobs
def command(lang: str | None, decode: str, output: str, **settings: Any) -> None:
    """Write the expected n-gram counts of lattices.

    DECODE holds the lattices, and LANG their words.txt; give "none" as LANG for HTK lattices.
    """
    from kaldi_lmadapt.kaldi.decode.expected_counts import write_expected_counts

    write_expected_counts(lang, decode, output, **settings)
