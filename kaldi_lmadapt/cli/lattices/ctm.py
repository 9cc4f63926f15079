"""``lmadapt ctm``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import lattice_options, options


@click.command(
    "ctm",
    epilog=options.example(
        "ctm data/lang exp/chain/tdnn/decode -o decode.ctm",
        "ctm none rescored --supervisions -o supervisions.jsonl.gz",
    ),
)
@lattice_options.lang_argument("lang")
@click.argument("decode")
@options.output_text
@click.option("--networks", is_flag=True, help="Write whole confusion networks, as JSONL.")
@click.option("--supervisions", is_flag=True, help="Write lhotse supervisions, as JSONL.")
@click.option(
    "--data",
    metavar="DIR",
    help="A data dir or supervision manifest. Times then count from each recording's start.",
)
@click.option(
    "--frame-shift",
    type=float,
    help="In seconds.  [default: from the model's frame_shift or frame_subsampling_factor file, "
    "beside DECODE, or else 0.01]",
)
@lattice_options.acoustic_scale
@options.jobs
def command(
    lang: str | None, decode: str, output: str, networks: bool, supervisions: bool, **settings: Any
) -> None:
    """Write the best paths with word times and confidences.

    DECODE holds the lattices, and LANG their words.txt; give "none" as LANG for HTK lattices.
    Kaldi's lattices give exact times only after lattice-align-words. An output that is a
    wspecifier gets a table with a vector of confidences for each utterance.
    """
    from kaldi_lmadapt.kaldi.archive.specifiers import parse_specifier
    from kaldi_lmadapt.kaldi.decode.confidences import write_confidences

    if networks and supervisions:
        raise click.UsageError("give --networks or --supervisions, not both.")
    if networks or parse_specifier(output, writing=True):
        options.warn_ignored("because this output has no times", "frame_shift", "data")
    form = "networks" if networks else "supervisions" if supervisions else "ctm"
    write_confidences(lang, decode, output, form=form, **settings)
