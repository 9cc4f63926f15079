"""``lmadapt adapt``."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import click

from kaldi_lmadapt.cli import options

if TYPE_CHECKING:
    from kaldi_lmadapt.adapt.result import Adaptation


@click.command("adapt")
@click.argument("background")
@click.argument("text", nargs=-1)
@options.output_lm
@click.option(
    "--method",
    type=click.Choice(["auto", "mdi", "mix", "topic", "smap"]),
    default="auto",
    help="For smap, BACKGROUND is text or a count file.",
)
@options.dev
@options.vocab
@options.order(help="The longest n-grams to take from TEXT.  [default: BACKGROUND's order]")
@options.max_ngrams
@click.option(
    "--boost",
    metavar="FILE",
    help="Phrases to make more frequent, one a line, each with an optional factor (10).",
)
@click.option("--new-words", metavar="FILE", help="List here the words that BACKGROUND lacked.")
@click.option("--summary", metavar="FILE", help="Write what was chosen and reached here, as JSON.")
@click.option(
    "--thresholds",
    type=options.Numbers(int),
    default="2-2-2",
    help="mdi: the least count of a constraint, by order.",
)
@click.option(
    "--optimizer",
    type=click.Choice(["lbfgs", "gis"]),
    default="lbfgs",
    help="mdi: L-BFGS, or the paper's iterative scaling.",
)
@click.option(
    "--histories",
    type=click.Choice(["text", "background"]),
    default="text",
    help="mdi: whose history distribution weighs the constraints.",
)
@click.option("--precision", type=float, default=0.1, help="mdi: the strength of the prior.")
@options.topic_options("term")
@click.option(
    "--exponent", type=float, help="topic: the power of the scaling factors.  [default: tuned]"
)
@click.option("--documents", metavar="DOCUMENTS", help="topic: the collection that gives the idf.")
@options.text_options
@options.jobs
def command(
    background: str,
    text: tuple[str, ...],
    output: str,
    new_words: str | None,
    summary: str | None,
    **settings: Any,
) -> None:
    """Adapt an LM to in-domain text."""
    from kaldi_lmadapt import adapt_lm, save_lm
    from kaldi_lmadapt.base.files.writing import write_lines

    for path in (output, new_words, summary):
        options.protect(
            path, background, *text, *map(settings.get, ("vocab", "dev", "boost", "documents"))
        )
    result = adapt_lm(background, text, **settings)
    save_lm(result.model, output)
    if new_words:
        write_lines(new_words, result.new_words)
    if summary:
        fields = {name: value for name, value in vars(result).items() if name != "model"}
        write_lines(summary, [json.dumps(fields)])
    _describe(result, err="-" in (output, new_words, summary))


def _describe(result: Adaptation, *, err: bool) -> None:
    rows: list[tuple[str, object]] = [("method", result.method)]
    for name, value in result.settings.items():
        rows.append((name.replace("_", " "), f"{value:.3g}" if isinstance(value, float) else value))
    rows += [
        (f"held-out perplexity, {name}", f"{ppl:.2f}") for name, ppl in result.perplexities.items()
    ]
    options.print_table([*rows, ("n-grams", f"{sum(result.model.ngram_counts):,}")], err=err)
