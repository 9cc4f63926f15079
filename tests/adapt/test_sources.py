import json
import random
import re

import pytest

from kaldi_lmadapt import adapt_lm, check_lm, maxent_lm, perplexity, save_lm, text_of, train_lm
from kaldi_lmadapt.adapt.sources import selection, thinning
from kaldi_lmadapt.corpus.stored import StoredText
from tests import oracles
from tests.adapt import dialects


@pytest.fixture(scope="module")
def background():
    return dialects.lm("news", 3000)


def adapted(background, **options):
    dev = dialects.text("calls", 150, 2)
    return adapt_lm(background, dialects.text("calls", 60, 1), dev=dev, **options)


def figure(model):
    return perplexity(model, dialects.text("calls", 300, 3)).ppl_with_unk


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "mix", "mdi", "topic"])
@pytest.mark.parametrize("order", [None, 2, 5])
def test_a_near_text_or_lm_of_any_order_helps(background, method, order):
    near = dialects.lm("calls", 1500, order) if order else dialects.text("calls", 1500, 4)
    result = adapted(background, also=[dialects.text("sport", 1000), near], method=method)
    assert figure(result.model) < 0.6 * figure(adapted(background, method=method).model)
    assert result.model.order == 3
    far, near = result.sources.values()
    assert far == {"weight": 0, "gain": 0} and near["weight"] > 0.5 and near["gain"] > 0.3


@pytest.mark.parametrize("with_dev", [True, False])
def test_ngrams_that_buy_nothing_are_dropped_but_none_of_the_backgrounds(
    background, monkeypatch, with_dev
):
    dev = dialects.text("calls", 150, 2) if with_dev else None
    options = {"also": dialects.text("calls", 1500, 4), "dev": dev, "general": 0}
    thin = adapt_lm(background, dialects.text("calls", 300, 1), **options)
    monkeypatch.setattr(thinning, "MOST_LOSS", 0.0)
    whole = adapt_lm(background, dialects.text("calls", 300, 1), **options)
    assert sum(thin.model.ngram_counts) < 0.9 * sum(whole.model.ngram_counts)
    assert figure(thin.model) < 1.003 * figure(whole.model)
    assert check_lm(thin.model) == []
    assert oracles.DictLm.of(background).logp.keys() <= oracles.DictLm.of(thin.model).logp.keys()
    if with_dev:
        assert thin.heldout["auto"].ppl == pytest.approx(perplexity(thin.model, dev).ppl)


def test_a_useless_source_changes_nothing(background):
    foreign = dialects.lm("sport", 500, words=[word.replace("w", "x") for word in dialects.WORDS])
    alone, beside = (
        adapted(background),
        adapted(background, also=[dialects.text("sport", 999), foreign]),
    )
    assert oracles.DictLm.of(beside.model).arpa() == oracles.DictLm.of(alone.model).arpa()


@pytest.mark.parametrize("in_documents", [True, False])
def test_the_domain_is_found_in_a_text_that_is_never_held_whole(
    tmp_path, monkeypatch, in_documents
):
    monkeypatch.setattr(selection, "MOST_TOKENS", 3000)
    wanted = dialects.lines("calls", 300, 4)
    lines = [*wanted, *(line for n in range(20) for line in dialects.lines(f"other {n}", 200))]
    size = 10 if in_documents else 1
    documents = [lines[at : at + size] + [""] * in_documents for at in range(0, len(lines), size)]
    random.Random(0).shuffle(documents)
    batches = (text_of(sum(documents[at : at + 50], [])) for at in range(0, len(documents), 50))
    stored = StoredText.from_batches(tmp_path, batches, None)
    found = selection.Ranked.from_stored(stored, dialects.text("calls", 100, 1)).text
    words = " ".join(found.vocabulary.words[token] for token in found.tokens)
    assert len(found.tokens) < 3020
    assert (
        sum(f"<s> {line} </s>" in words for line in wanted)
        > (0.85 if in_documents else 0.7) * found.sentences
    )


def test_the_best_part_of_a_text_gives_the_gain_and_the_new_words(background, cli, tmp_path):
    near = [f"{line} refund" for line in dialects.lines("calls", 600, 4)]
    far = [dialects.lines(f"other {n}", 400) for n in range(30)]
    far[7][:2] = "offside wab wac", "wab offside wac"
    crawl, text, dev, lm = (tmp_path / name for name in ("crawl", "text", "dev", "lm"))
    crawl.write_text("\n\n".join("\n".join(each) for each in [*far[:9], near, *far[9:]]))
    text.write_text("\n".join(dialects.lines("calls", 60, 1)))
    dev.write_text("\n".join(dialects.lines("calls", 150, 2)))
    save_lm(background, lm)
    options = ["--dev", dev, "--summary", tmp_path / "json", "-o", tmp_path / "out"]
    done = cli("adapt", lm, text, "--also", crawl, "--also", lm, *options)
    summary = json.loads((tmp_path / "json").read_text())
    assert summary["new_words"] == ["refund"]
    assert summary["sources"][str(crawl)]["words"] < 15_000 and "left out" in done.stdout
    told = adapted(background, also=text_of(near)).model
    assert figure(tmp_path / "out") < 1.1 * figure(told)


def test_a_source_is_never_overwritten_and_a_missing_one_is_named(cli, toy):
    command = ["adapt", toy.lm, toy.text, "--also", toy.reference]
    assert "input" in cli(*command, "-o", toy.reference, fails=True).stderr
    assert (
        "nothing" in cli(*command, "--also", "nothing", "-o", toy.folder / "o", fails=True).stderr
    )


@pytest.mark.parametrize("second, warns", [("calls", False), ("sport", True)])
def test_unlike_texts_get_a_warning(background, caplog, second, warns):
    texts = [dialects.text("calls", 1300, 1), dialects.text(second, 6000, 2)]
    adapt_lm(background, texts, method="mix")
    assert ("--also" in caplog.text) == warns


@pytest.mark.parametrize("classes", [None, (5,)])
def test_maxent_learns_from_a_further_domain(classes):
    texts = dialects.text("news", 500), dialects.text("calls", 60, 1)
    options = {"dev": dialects.text("calls", 100, 2), "order": 2, "classes": classes}
    alone, beside = (
        maxent_lm(*texts, also=a, **options) for a in ((), dialects.text("calls", 500))
    )
    assert figure(beside) < 0.85 * figure(alone)


@pytest.mark.parametrize("memory, order", [(1, 2), (2, 3)])
def test_the_order_rises_as_far_as_it_pays(memory, order):
    options = {"memory": memory, "words": dialects.WORDS[:12]}
    background = train_lm(dialects.text("news", 500, **options), order=2)
    text = dialects.text("calls", 3000, **options)
    assert adapt_lm(background, text, order="auto", method="mix").model.order == order


@pytest.mark.parametrize("more", [0, 500])
def test_a_source_that_holds_the_text_itself_does_not_fool_the_tuning(background, caplog, more):
    own = dialects.lines("calls", 300, 1)
    source = text_of([*dialects.lines("sport", more), *own])
    alone, beside = (adapt_lm(background, text_of(own), also=a, general=0) for a in ((), source))
    assert "copies are left out" in caplog.text
    assert beside.perplexities["auto"] > 0.8 * alone.perplexities["auto"]
    assert figure(beside.model) < 1.1 * figure(alone.model)


@pytest.mark.parametrize("options", [["--method", "mix"], ["--method", "mdi", "--max-ngrams", 900]])
def test_the_growth_is_printed_and_saved(background, cli, tmp_path, options):
    lm, text, out, summary = (tmp_path / name for name in ("lm", "text", "out", "json"))
    save_lm(background, lm)
    text.write_text("\n".join(f"{line} refund" for line in dialects.lines("calls", 300, 1)))
    printed = cli("adapt", lm, text, "-o", out, "--summary", summary, *options).stdout
    before, after = (
        sum(map(int, re.findall(r"^ngram \d=(\d+)", path.read_text(), re.M))) for path in (lm, out)
    )
    figures = json.loads(summary.read_text())
    assert (figures["background_ngrams"], figures["ngrams"]) == (before, after)
    assert printed.split()[-2:] == [f"{before:,}", f"{after / before - 1:+.0%}"]
