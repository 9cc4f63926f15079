"""Using a model: perplexity, compiling and rescoring."""

from __future__ import annotations

import os
from pathlib import Path

from ..base.reading import PathLike
from ..base.writing import refuse_overwrite
from ..corpus.options import DEFAULT, TextOptions
from ..kaldi.compile import compile_lang
from ..kaldi.decode_dir import Rescored
from ..kaldi.lang import read_lang
from ..kaldi.rescore import rescore
from ..kaldi.specifiers import files_named
from ..lattice.rescoring import MAX_ARCS
from ..ngram.perplexity import Perplexity, perplexity_of
from .confidence import require_positive
from .storage import ModelSource, any_model, backoff_model
from .texts import TextSource, load_text, require_choice

_FORMS = {"fst": ["fst"], "carpa": ["carpa"], "both": ["fst", "carpa"], "text": ["text"]}


def perplexity(lm: ModelSource, text: TextSource, *, reading: TextOptions = DEFAULT) -> Perplexity:
    """The perplexity of a text, with and without its unknown words."""
    model = any_model(lm)
    return perplexity_of(model, load_text(text, reading, model.vocabulary))


def compile_lm(
    lm: ModelSource, lang: PathLike, new_lang: PathLike, *, to: str = "fst", allow_oov: bool = False
) -> list[str]:
    """Copy a lang dir, or a bare ``words.txt``, and add the model as a grammar.

    `to` is "fst", "carpa", "both", or "text" for k2's ``G.fst.txt``. Returns the model's words
    that the lang dir lacks, likeliest first; `allow_oov` accepts that they are most of it.
    """
    require_choice("to", to, list(_FORMS))
    symbols = read_lang(lang)
    refuse_overwrite(new_lang, [lang])
    model, inputs = backoff_model(lm), _files_of(lm)
    return compile_lang(model, symbols, new_lang, _FORMS[to], allow_oov=allow_oov, inputs=inputs)


def rescore_lattices(
    old_lang: PathLike,
    lm: ModelSource,
    lattices: PathLike,
    output: PathLike,
    *,
    oov: str = "share",
    max_arcs: int = MAX_ARCS,
    trust_lang: bool = False,
    job: int | None = None,
    acoustic_scale: float = 0.1,
) -> Rescored:
    """Swap the LM of `old_lang` for `lm`, from a decode dir or rspecifier to a dir or wspecifier.

    Words that `lm` lacks "share" its unknown word's probability, or with "kaldi" each get it all.
    A lattice that would grow past `max_arcs` is pruned first, at `acoustic_scale`; the acoustic
    costs that are written are not scaled. `trust_lang` turns the error for lattices that do not
    fit `old_lang` into a warning. With `job`, only that ``lat.JOB.gz`` is written.
    """
    require_choice("oov", oov, ("share", "kaldi"))
    require_positive("the acoustic scale", acoustic_scale)
    lang = read_lang(old_lang)
    for path in files_named(output, writing=True):
        refuse_overwrite(path, _files_of(lm))
    return rescore(
        lang,
        any_model(lm),
        lattices,
        output,
        share=oov == "share",
        acoustic_scale=acoustic_scale,
        max_arcs=max_arcs,
        trust=trust_lang,
        job=job,
    )


def _files_of(lm: ModelSource) -> list[PathLike]:
    if not isinstance(lm, str | os.PathLike):
        return []
    return [Path(lm, "G.carpa") if os.path.isdir(lm) else lm]
