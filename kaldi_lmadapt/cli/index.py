"""``lmadapt index``."""

from __future__ import annotations

import click

from ..corpus.options import TextOptions
from . import options


@click.command("index")
@click.argument("documents")
@click.option("-o", "--output", required=True, metavar="INDEX", help="The index file to write.")
@click.option("--vocab", metavar="FILE", help="The LM's words, for --normalize to spell by.")
@options.text_options
@options.jobs
def command(documents: str, output: str, vocab: str | None, reading: TextOptions) -> None:
    """Index documents once, for retrieve and self-adapt.

    DOCUMENTS is a folder of text files, JSONL, or text with blank lines between documents.
    """
    from ..api.documents import load_index
    from ..api.texts import load_vocabulary
    from ..retrieve.index import write_index

    options.protect(output, documents, vocab)
    write_index(load_index(documents, reading, load_vocabulary(vocab, reading)), output)
