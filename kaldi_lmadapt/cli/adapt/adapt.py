"""``lmadapt adapt``."""

from __future__ import annotations

import json
from functools import cache
from typing import Any

import click

from kaldi_lmadapt.cli import options
from kaldi_lmadapt.cli.adaptation import described, summary_of
from kaldi_lmadapt.cli.settings import options_of
from kaldi_lmadapt.ngram.estimate.settings import AUTO_ORDER

_INPUT_OPTIONS = ("vocab", "dev", "dev_nbest", "boost", "remove", "documents")


class _WithMethods(click.Command):
    """Adds the options from the table of methods, which is imported only when they are needed."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        *own, help_option = super().get_params(ctx)
        return [*own, *_method_options(), help_option]


def _order(ctx: click.Context, param: click.Parameter, value: str | None) -> int | str | None:
    if value is None or value == AUTO_ORDER:
        return value
    if not value.strip().lstrip("+-").isdecimal():
        raise click.BadParameter(f"expected a number or {AUTO_ORDER}")
    return options.ORDERS(value, param, ctx)


@cache
def _method_options() -> list[click.Option]:
    from kaldi_lmadapt.adapt.table import DEFAULT_METHOD, METHODS

    summaries = " ".join(f"{name}: {method.summary}." for name, method in METHODS.items())
    choices = click.Choice(list(METHODS))
    found = [
        click.Option(["--method"], type=choices, default=DEFAULT_METHOD, help=summaries),
        click.Option(
            ["--as-published"], is_flag=True, help="Use the choices of the method's paper."
        ),
    ]
    for name, method in METHODS.items():
        taken = {option.name for option in found}  # Methods may share a setting.
        found += [o for o in options_of(method.settings, f"{name}: ") if o.name not in taken]
    return found


@click.command(
    "adapt",
    cls=_WithMethods,
    epilog=options.example("adapt general.arpa.gz meetings.txt -o adapted.arpa.gz"),
)
@click.argument("background")
@click.argument("text", nargs=-1)
@options.output_lm
@options.dev
@click.option(
    "--dev-nbest",
    metavar="LISTS",
    help="The recogniser's N-best lists or decode dir for the utterances of --dev. "
    "The LM is then trained to make fewer word errors.",
)
@click.option(
    "--old-lang", metavar="DIR", help="The lang dir that Kaldi's --dev-nbest was decoded with."
)
@options.also
@options.vocab
@options.general
@click.option(
    "--order",
    metavar="N",
    callback=_order,
    help=f"The longest n-grams to take from TEXT, or {AUTO_ORDER} for the highest order that still"
    " lowers held-out perplexity."
    "  [default: BACKGROUND's order]",
)
@options.max_ngrams
@options.repeatable(
    "--boost",
    metavar="FILE",
    help="Phrases to make more frequent, one a line, each with an optional factor (10).",
)
@options.remove
@options.slot
@click.option("--new-words", metavar="FILE", help="List here the words that BACKGROUND lacked.")
@options.summary
@options.text_or_token_options
@options.memory
@options.jobs
def command(
    background: str,
    text: tuple[str, ...],
    output: str,
    new_words: str | None,
    summary: str | None,
    memory: int | None,
    **settings: Any,
) -> None:
    """Adapt an LM to in-domain text.

    BACKGROUND is the general LM. Each TEXT is in-domain: a sentence a line, a Kaldi data dir, a
    manifest, subtitles or templates. Add --normalize if it is prose. With --boost, --remove or
    --dev-nbest, TEXT may be left out.
    """
    from kaldi_lmadapt import adapt_lm, save_lm
    from kaldi_lmadapt.base.compute.precompile import precompile_for
    from kaldi_lmadapt.base.files.writing import refuse_same_outputs, write_lines
    from kaldi_lmadapt.workflows.memory import plan_memory

    outputs = (output, new_words, summary)
    refuse_same_outputs(outputs)
    for path in outputs:
        options.protect(
            path,
            background,
            *text,
            *settings["also"],
            options.slot_files(settings),
            *map(settings.get, _INPUT_OPTIONS),
        )
    job = "auto" if settings["method"] == "auto" else "adapt"
    plan_memory(job, memory, [background], text, settings["also"])
    if memory is None:
        precompile_for("adapt")
    result = adapt_lm(background, text, **settings)
    save_lm(result.model, output)
    if new_words:
        write_lines(new_words, result.new_words)
    if summary:
        figures = summary_of(result) | {"background_ngrams": result.background_ngrams}
        write_lines(summary, [json.dumps(figures)])
    options.print_table(described(result, with_growth=True), err="-" in outputs)
