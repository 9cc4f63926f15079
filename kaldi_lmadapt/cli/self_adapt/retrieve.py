"""``lmadapt retrieve``."""

from __future__ import annotations

import json
from typing import Any

import click

from kaldi_lmadapt.cli import options


@click.command("retrieve")
@click.argument("documents")
@click.argument("query")
@click.option("-n", "--count", type=click.IntRange(1), default=10, help="How many to list.")
@options.ranker
@options.as_json
@options.text_options
@options.jobs
def command(documents: str, query: str, as_json: bool, **settings: Any) -> None:
    """Rank documents for the text in the file QUERY.

    The words of a QUERY named *.ctm count by their confidence.
    """
    from kaldi_lmadapt.api.documents import retrieve

    found = retrieve(documents, query, **settings)
    if as_json:
        click.echo(json.dumps([{"name": name, "score": score} for name, score, _ in found]))
        return
    for name, score, start in found:
        click.echo(f"{score:.4f}\t{name}\t{start}")
