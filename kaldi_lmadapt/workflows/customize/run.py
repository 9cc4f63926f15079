"""The steps of `customize`: read the folder and the domain, add the words, and adapt each LM."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from kaldi_lmadapt.adapt.general import warn_of_general_cost
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.base.errors import bad_file, first_few
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.memory import release_freed
from kaldi_lmadapt.g2p.lexicon import Phones
from kaldi_lmadapt.inputs.models import renormalised
from kaldi_lmadapt.inputs.texts import paths_in
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.vosk import copying, rescoring
from kaldi_lmadapt.vosk.checks import require_loadable
from kaldi_lmadapt.vosk.folder import Folder, find_folder
from kaldi_lmadapt.vosk.grammar import Grammar
from kaldi_lmadapt.vosk.new_words import WordEditor, open_first_pass

from .evaluation import Evaluation, baseline, check_transcripts, evaluate
from .general_sample import GeneralSample
from .learning import lesson_of
from .load import DomainData, read_domain
from .record import Sizes, write_record
from .request import CustomizeRequest
from .review import CustomizationPlan, plan_of, write_review
from .rounds import Round, open_round
from .speech import load_speech
from .writer import FolderWriter, Kept, Lms, grammar_bytes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Customization(CustomizationPlan):
    """What `customize` did. It also has the attributes of a `CustomizationPlan`.

    Attributes
    ----------
    added : dict of str to list of tuple
        The pronunciations that joined the model, by word. Phones have the model's own names, or
        are numbers where it has none.
    left_out : dict of str to str
        The unknown words that were not added, each with the reason.
    adaptation : Adaptation
        The new folder's rescoring LM if it has one, or else its first-pass LM, and how it was made.
    growth : float
        The size of the new folder over that of the original.
    test : object or None
        With test recordings: the `Score` of the model `before` and `after`. `phrases` maps "listed"
        (the boosted ones) and "new" (the added words) to how often they were `said`, `found` and
        `invented`, before and after. `missed` has each word that is still missed, how often, and
        how often it was said.
    """

    added: dict[str, list[Phones]]
    left_out: dict[str, str]
    adaptation: Adaptation
    growth: float
    test: Evaluation | None = None


def plan_customization(request: CustomizeRequest) -> CustomizationPlan:
    """The steps up to the first that writes. A zipped model goes to the temporary folder."""
    with _prepared(request, scratch_beside=None) as (this, _, domain):
        return plan_of(this, domain)


def customize_folder(request: CustomizeRequest) -> Customization:
    output = request.output
    assert output is not None
    with _prepared(request, scratch_beside=output) as (this, lms, domain):
        plan, editor = plan_of(this, domain), domain.editor
        editor.drop_pronouncer()
        sizes, sample = _original_measures(this, lms)
        test = domain.speech.test
        before = baseline(test, this.model.path) if test else {}
        kept: Kept | None = {} if domain.speech.learn else None

        def write_draft(place: Path) -> BackoffModel:
            with copying.copy_of(this.model, place, this.start) as draft:
                return (
                    FolderWriter(this, domain, sizes, draft, kept).write(lms, is_last=False).model
                )

        keeps_hclr = this.start.is_static or not editor.rewrites_graph
        lesson = lesson_of(domain, this.options.general, write_draft, output)
        with copying.copy_of(this.model, output, this.start, with_hclr=keeps_hclr) as target:
            adaptation = FolderWriter(this, domain, sizes, target, kept, lesson).write(lms)
            adaptation = replace(adaptation, general_cost=sample.cost_of(adaptation.model))
            growth = copying.folder_size(target) / sizes.folder_bytes
            write_review(plan, target, keep_earlier=this.continues)
            write_record(this.record(target, output, sizes, domain.phrases), target)
            if not this.continues:
                sample.write(target)
    if this.options.general is None:
        warn_of_general_cost(adaptation.general_cost)
    tested = evaluate(test, before, output, domain) if test else None
    return Customization(editor.added, domain.left_out, adaptation, growth, tested, **vars(plan))


@contextmanager
def _prepared(
    request: CustomizeRequest, scratch_beside: PathLike | None
) -> Iterator[tuple[Round, Lms, DomainData]]:
    with open_round(request, scratch_beside) as this:
        folder = this.start
        folder.require_adaptable()
        require_loadable(this.model)
        speech = load_speech(this, request)
        if request.output is not None:
            _check_output(request.output, [request.model, *speech.files], this)
        second_pass = _rescoring_lm(folder) if folder.rescores else None
        grammar, editor = _open_first_pass(folder, this.options.keep_graph)
        first_pass = renormalised(grammar.model, grammar.defects) if grammar else None
        known = first_pass or second_pass
        assert known is not None
        domain = read_domain(this, known, editor, speech)
        if speech.test:
            check_transcripts(speech.test, domain)
        _warn_of_limits(folder, domain)
        yield this, Lms(grammar, first_pass, second_pass), domain


def _check_output(output: PathLike, others: list[PathLike], this: Round) -> None:
    """The original is needed for later rounds, so it is kept as an input is."""
    paths = paths_in(
        others, this.original, *(each.source for each in this.inputs if each.is_on_disk)
    )
    if this.earlier and this.original and (original := find_folder(this.original)):
        copying.refuse_inside(output, original)
    copying.check_output(output, this.model, paths)


def _original_measures(this: Round, lms: Lms) -> tuple[Sizes, GeneralSample]:
    """What growth and the general cost are measured against."""
    reported = lms.second_pass or lms.first_pass
    assert reported is not None
    if this.earlier and this.continues:
        sample = GeneralSample.kept_in(this.model) or GeneralSample.drawn_from(reported)
        return this.earlier.base_sizes, sample
    sizes = Sizes(
        copying.folder_size(this.start),
        grammar_bytes(this.start, lms.first_pass, lms.grammar),
        *(sum(lm.ngram_counts) if lm else 0 for lm in (lms.first_pass, lms.second_pass)),
    )
    return sizes, GeneralSample.drawn_from(reported)


def _open_first_pass(folder: Folder, keep_graph: bool) -> tuple[Grammar | None, WordEditor]:
    grammar, editor = open_first_pass(folder, keep_graph)
    if grammar is None and not folder.rescores:
        cause = f"it has no rescore/G.carpa, and its graph must stay, because {editor.obstacle}"
        raise bad_file(folder.path, cause, "So nothing can be adapted")
    release_freed()
    return grammar, editor


def _rescoring_lm(folder: Folder) -> BackoffModel:
    defects = Defects()
    return renormalised(rescoring.read_rescoring_lm(folder, defects), defects)


def _warn_of_limits(folder: Folder, domain: DomainData) -> None:
    if domain.editor.obstacle and domain.left_out:
        log.warning(
            "the words that the model lacks cannot be recognised (%s), because %s",
            first_few(list(domain.left_out)),
            domain.editor.obstacle,
        )
    if folder.is_static and domain.editor.obstacle:
        log.warning(
            "only rescore/G.carpa was adapted, which chooses among the paths that the graph "
            "finds. The graph was not built again%s",
            "" if domain.left_out else f", because {domain.editor.obstacle}",
        )
