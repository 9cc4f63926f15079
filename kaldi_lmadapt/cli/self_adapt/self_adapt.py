"""``lmadapt self-adapt``."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from kaldi_lmadapt.cli import options


@click.command("self-adapt")
@click.argument("old_lang")
@click.argument("background")
@click.argument("documents")
@click.argument("in_decode")
@click.argument("out_decode")
@click.option(
    "--data", metavar="DIR", help="A data dir or manifest that names each utterance's recording."
)
@options.dev
@click.option(
    "--eval-text",
    metavar="TEXT",
    help="References whose perplexity to report; they change nothing.",
)
@click.option(
    "--write-lms",
    is_flag=False,
    flag_value="",
    metavar="[DIR]",
    help="Write an ARPA for each recording.  [default: OUT_DECODE/lms]",
)
@options.as_json
@options.ranker
@click.option(
    "--depths",
    type=options.Numbers(int),
    default="3,20,150,1000",
    help="Build a model from each of these numbers of best documents.",
)
@options.order(default=4, help="Of the documents' models.")
@click.option(
    "--weighting",
    type=click.Choice(["static", "history", "online", "segment"]),
    default="static",
    help="How the weight of the adapted model varies.",
)
@options.topic_options("all", "none")
@click.option(
    "--exponent", type=float, default=0.75, help="topic: the power of the scaling factors."
)
@click.option(
    "--fit/--no-fit", default=True, help="Mix in the background, fitted to the documents."
)
@click.option("--cache/--no-cache", default=True, help="Mix in the other utterances' words.")
@click.option(
    "--rounds", type=click.IntRange(1), default=2, help="How often to retrieve and rescore."
)
@options.acoustic_scale
@options.rescoring_options
@options.text_options
@options.jobs
def command(
    old_lang: str,
    background: str,
    documents: str,
    in_decode: str,
    out_decode: str,
    as_json: bool,
    **settings: Any,
) -> None:
    """Adapt to each recording, unsupervised, and rescore it.

    DOCUMENTS is an index, a folder of text files, JSONL, or text with blank lines between
    documents. OUT_DECODE/self_adapt.jsonl lists each recording's terms, documents and weights.
    """
    from kaldi_lmadapt import self_adapt
    from kaldi_lmadapt.kaldi.archive.specifiers import parse_specifier

    if settings["write_lms"] == "":
        if parse_specifier(out_decode, writing=True):
            raise click.UsageError("with a wspecifier as OUT_DECODE, --write-lms needs its DIR.")
        settings["write_lms"] = Path(out_decode, "lms")
    result = self_adapt(old_lang, background, documents, in_decode, out_decode, **settings)
    figures = asdict(result.perplexity) if result.perplexity else {}
    to_stderr = out_decode.endswith((":-", ",-")) or "|" in out_decode
    if as_json:
        click.echo(json.dumps(figures | {"recordings": result.recordings}), err=to_stderr)
        return
    for each in result.recordings:
        terms = " ".join(each["terms"][:6]) if each["adapted"] else "(nothing relevant: background)"
        click.echo(f"{each['recording']}  {terms}", err=to_stderr)
    if result.perplexity:
        click.echo(
            "  ".join(f"{name} {value:.7g}" for name, value in figures.items()), err=to_stderr
        )
