"""``lmadapt self-adapt``."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from kaldi_lmadapt.cli import lattice_options, options
from kaldi_lmadapt.cli.settings import with_options_of
from kaldi_lmadapt.unsupervised.settings import SelfAdaptSettings

_EXAMPLE = options.example(
    "self-adapt data/lang_test general.arpa.gz documents.index \\\n"
    "    exp/chain/decode exp/chain/decode_adapted --data data/test"
)
_SHOWN_TERMS = 6  # They fit on a line.


@with_options_of(SelfAdaptSettings)
@click.command("self-adapt", epilog=_EXAMPLE)
@lattice_options.lang_argument("old_lang")
@click.argument("background")
@click.argument("documents")
@click.argument("in_decode")
@click.argument("out_decode")
@click.option(
    "--data", metavar="DIR", help="A data dir or manifest that names each utterance's recording."
)
@click.option(
    "--dev", metavar="TEXT", help="Transcripts of other recordings, to tune the weights on."
)
@click.option(
    "--dev-lattices",
    metavar="DECODE",
    help="The first pass of --dev, which then needs utterance ids. With them, --tune-thresholds "
    "tunes on --dev too.",
)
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
@lattice_options.acoustic_scale
@lattice_options.rescoring
@options.text_options
@options.jobs
def command(
    old_lang: str | None,
    background: str,
    documents: str,
    in_decode: str,
    out_decode: str,
    as_json: bool,
    **settings: Any,
) -> None:
    """Adapt to each recording, unsupervised, and rescore it.

    For each recording, the documents that resemble what was recognised are mixed into the LM
    BACKGROUND. OLD_LANG is the lang dir that IN_DECODE's lattices were decoded with. DOCUMENTS is
    an index, a folder of text files, JSONL, or text with blank lines between documents.

    OUT_DECODE gets the rescored lattices, and self_adapt.jsonl with each recording's terms,
    documents and weights. The paper of --as-published is Choi and Oh's (2006).

    IN_DECODE may be N-best lists in a .jsonl file, as transcribe writes them; OLD_LANG is then
    none, unless they are Kaldi's. Name OUT_DECODE *.jsonl too, to get them back as lists.
    """
    from kaldi_lmadapt import self_adapt
    from kaldi_lmadapt.kaldi.archive.specifiers import parse_specifier
    from kaldi_lmadapt.unsupervised.lists import names_lists

    if settings["write_lms"] == "":
        if parse_specifier(out_decode, writing=True):
            raise click.UsageError("with a wspecifier as OUT_DECODE, --write-lms needs its DIR.")
        if names_lists(out_decode):
            raise click.UsageError("with lists as OUT_DECODE, --write-lms needs its DIR.")
        settings["write_lms"] = Path(out_decode, "lms")
    result = self_adapt(old_lang, background, documents, in_decode, out_decode, **settings)
    figures = asdict(result.perplexity) if result.perplexity else {}
    to_stderr = out_decode.endswith((":-", ",-")) or "|" in out_decode
    if as_json:
        click.echo(json.dumps(figures | {"recordings": result.recordings}), err=to_stderr)
        return
    for each in result.recordings:
        terms = (
            " ".join(each["terms"][:_SHOWN_TERMS])
            if each["adapted"]
            else "(nothing relevant: background)"
        )
        click.echo(f"{each['recording']}  {terms}", err=to_stderr)
    if result.perplexity:
        click.echo(
            "  ".join(f"{name} {value:.7g}" for name, value in figures.items()), err=to_stderr
        )
