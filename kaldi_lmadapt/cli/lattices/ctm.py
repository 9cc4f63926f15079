"""``lmadapt ctm``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import options


@click.command("ctm")
@click.argument("lang")
@click.argument("decode")
@options.output_text
@click.option("--networks", is_flag=True, help="Write whole confusion networks, as JSONL.")
@click.option("--frame-shift", type=float, default=0.01, help="In seconds; 0.03 for chain models.")
@options.acoustic_scale
@options.jobs
def command(lang: str, decode: str, output: str, **settings: Any) -> None:
    """Write the best paths with word confidences.

    Times count from each utterance's start, and are exact only for word-aligned lattices.
    """
    from kaldi_lmadapt.api.lattices import write_confidences

    write_confidences(lang, decode, output, **settings)
