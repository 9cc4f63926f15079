"""Using a model: perplexity, compiling and rescoring."""

from __future__ import annotations

from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import refuse_overwrite
from kaldi_lmadapt.kaldi.grammar.compile import compile_lang
from kaldi_lmadapt.kaldi.lang import read_lang

from .inputs import require_choice
from .models import ModelSource, backoff_model, model_files

_FORMS = {"fst": ["fst"], "carpa": ["carpa"], "both": ["fst", "carpa"], "text": ["text"]}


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
    model, inputs = backoff_model(lm), model_files(lm)
    return compile_lang(model, symbols, new_lang, _FORMS[to], allow_oov=allow_oov, inputs=inputs)
