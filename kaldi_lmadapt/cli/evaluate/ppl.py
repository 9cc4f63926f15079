"""``lmadapt ppl``."""

from __future__ import annotations

import json
from dataclasses import asdict

import click

from kaldi_lmadapt.cli import options
from kaldi_lmadapt.corpus.options import TextOptions


@click.command(
    "ppl",
    epilog=options.example("ppl adapted.arpa.gz data/dev/text"),
)
@click.argument("lm")
@click.argument("text")
@options.as_json
@options.text_or_token_options
@options.jobs
def command(lm: str, text: str, as_json: bool, reading: TextOptions) -> None:
    """Print the perplexity of a text.

    LM is a model, and TEXT is plain text, a Kaldi data dir or text file, or a manifest.
    ppl skips unknown words, and ppl_with_unk scores them as the unknown word.
    """
    from kaldi_lmadapt import perplexity

    result = perplexity(lm, text, reading=reading)
    if as_json:
        click.echo(json.dumps(asdict(result)))
    else:
        click.echo(
            f"ppl {result.ppl:.7g}  ppl_with_unk {result.ppl_with_unk:.7g}  "
            f"sentences {result.sentences}  words {result.words}  oovs {result.oovs}"
        )
