"""``lmadapt index``."""

from __future__ import annotations

from pathlib import Path

import click

from ..base.errors import bad_file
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
    if Path(documents).resolve() in Path(output).resolve().parents:
        cause = "the index would overwrite an input, or be taken for a document"
        raise bad_file(output, cause, f"Write it outside {documents}")
    write_index(load_index(documents, reading, load_vocabulary(vocab, reading)), output)
