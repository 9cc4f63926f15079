"""Learning from a recogniser's errors: the gradient, weight pushing, and ``--dev-nbest``."""

import itertools
import json
import math
import re

import numpy as np
import pytest

import kaldi_lmadapt as api
from kaldi_lmadapt.adapt.discriminative.lists import training_lists
from kaldi_lmadapt.adapt.discriminative.pushing import NgramWeights, with_weights
from kaldi_lmadapt.adapt.discriminative.training import ListObjective
from kaldi_lmadapt.workflows.adapt.dev_lists import load_dev_lists
from kaldi_lmadapt.workflows.adapt.errors import learn_from_errors

WORDS = list("abcdef")


def sentences(seed, count, longest=5):
    random = np.random.default_rng(seed)
    return [" ".join(random.choice(WORDS, random.integers(1, longest + 1))) for _ in range(count)]


def small_lm(order=3, count=40):
    return api.train_lm(api.text_of([*sentences(0, count), "rare"]), order=order)


def recognised(seed, count, bias):
    """References and lists. The recogniser's cost is too low by `bias` for each "a"."""
    random, references, lists = np.random.default_rng(seed), {}, []
    for number, sentence in enumerate(sentences(seed, count)):
        key, said = f"call{number // 10:02}-{number % 10}", sentence.split()
        costs = {sentence: 0.0}
        for _ in range(5):
            heard = list(said)
            heard[random.integers(len(said))] = random.choice(WORDS)
            costs.setdefault(" ".join(heard), 2.0)
        costs = {s: c + random.normal() - bias * s.split().count("a") for s, c in costs.items()}
        ranked = [{"text": s, "acoustic_cost": costs[s]} for s in sorted(costs, key=costs.get)]
        references[key] = sentence
        lists.append({"id": key, "hypotheses": ranked})
    return references, lists


def wer(model, test, **weights):
    references, lists = test
    ranked = api.rescore_nbest(None, model, lists, **weights).lists
    best = {each["id"]: each["hypotheses"][0]["text"] for each in ranked}
    return api.score_decodes(None, references, [best])[0].wer


def assert_normalised(model):
    words = [word for word in model.vocabulary.words if word != "<s>"]
    for history in itertools.product(["<s>", *WORDS[:3]], WORDS[:3]):
        assert sum(10 ** model.logprob(w, history) for w in words) == pytest.approx(1, abs=1e-4)


def occurrences(ngram, sentence):
    words = ["<s>", *sentence.split(), "</s>"]
    return sum(words[at : at + len(ngram)] == list(ngram) for at in range(len(words)))


def random_lists(model, room=None):
    random, texts = np.random.default_rng(1), [*sentences(1, 22), "", "a unheard b"]
    costs, errors = random.normal(size=(24, 3)), random.integers(3, size=24)
    offsets = np.array([0, 5, 6, 14, 24])
    return texts, *training_lists(
        model, [["<s>", *s.split()] for s in texts], costs, errors, offsets, room
    )


def test_counts_are_those_of_the_ngrams_less_the_first_hypothesis():
    model = small_lm()
    texts, lists, rows = random_lists(model)
    ngrams = [[model.vocabulary.words[word] for word in row if word >= 0] for row in rows]
    counts = np.array([[occurrences(ngram, text) for ngram in ngrams] for text in texts])
    assert (lists.counts.toarray() == counts - counts[lists.offsets[lists.list_of]]).all()
    assert ["<s>", "</s>"] in ngrams
    assert {len(ngram) for ngram in ngrams} == {1, 2, 3}
    assert not any("<unk>" in ngram for ngram in ngrams)


@pytest.mark.parametrize("fixed", [None, (2.0, 0.5)])
def test_gradient_matches_finite_differences(fixed):
    objective = ListObjective(random_lists(small_lm())[1], fixed)
    point, step = np.random.default_rng(2).normal(size=objective.size) / 2, 1e-5
    steps = step * np.eye(objective.size)
    up, down = ([objective.evaluate(point + s, 0.7)[0] for s in each] for each in (steps, -steps))
    expected = (np.array(up) - down) / (2 * step)
    assert objective.evaluate(point, 0.7)[1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("pruned", [False, True])
def test_normalising_changes_only_a_cost_for_each_word(order, pruned):
    model = small_lm(order)
    if pruned and order > 1:
        model = api.prune_lm(model, max_ngrams=sum(model.ngram_counts) // 2)
    before = model.score_batch(texts := ["", "rare x", *sentences(3, 60, 9)])
    weights = {("a",): 1.5, ("b", "b"): 3.0, ("<s>", "c"): -2.0, ("d", "</s>"): 2.0}
    weights |= {("rare", "a", "rare"): 1.0, ("a", "b", "c"): -4.0, ("gone", "a"): 5.0}
    vocabulary = model.vocabulary.extended(["gone"])
    rows = np.array([[-1] * (3 - len(g)) + vocabulary.ids(g).tolist() for g in weights], np.int32)
    learned = NgramWeights(vocabulary, rows, np.array(list(weights.values())))

    pushed, cost = with_weights(model, learned)
    assert_normalised(pushed)
    assert (model.score_batch(texts) == before).all()
    changes = math.log(10) * (pushed.score_batch(texts) - before)
    of_end = changes[0] + cost  # The empty sentence has none of the n-grams.
    for text, change in zip(texts, changes, strict=True):
        gain = sum(w * occurrences(g, text) for g, w in weights.items() if len(g) <= order)
        tokens = len(text.split()) + 1
        assert change == pytest.approx(gain - cost * tokens + of_end, abs=2e-3 * (tokens + 1))


@pytest.fixture(scope="module")
def biased():
    return small_lm(count=400), recognised(4, 300, bias=3.0), recognised(5, 300, bias=3.0)


def test_a_bias_is_learned_and_survives_the_file_and_tuning_again(biased, tmp_path, cli):
    model, dev, test = biased
    api.save_lm(model, lm := tmp_path / "lm.arpa")
    (text := tmp_path / "text").write_text("".join(f"{k} {s}\n" for k, s in dev[0].items()))
    (lists := tmp_path / "dev.jsonl").write_text("".join(json.dumps(x) + "\n" for x in dev[1]))
    out, summary = tmp_path / "out.arpa", tmp_path / "summary"
    command = ["adapt", lm, "--dev", text, "--dev-nbest", lists, "-o", out, "--summary", summary]
    printed = cli(*command).stdout

    report = json.loads(summary.read_text())["error_training"]
    weights = {"lmwt": report["lmwt"], "wip": report["wip"]}
    assert "--lmwt {lmwt:g} --wip {wip:g}".format(**weights) in printed
    assert api.check_lm(out) == []
    before, after = wer(model, test, tune_on=dev), wer(out, test, **weights)
    assert after < 0.7 * before
    assert wer(out, test, tune_on=dev) < after + 1.5
    assert (report["wer_before"], report["wer_after"]) == pytest.approx((before, after), abs=4)


@pytest.mark.parametrize(
    "command",
    [
        "adapt lm --dev text --dev-nbest a.jsonl -o out",
        "rescore-nbest none lm a.jsonl b.jsonl --tune-on text a.jsonl",
    ],
)
def test_a_spelling_error_suggests_only_the_commands_own_options(
    command, tmp_path, cli, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    references, lists = recognised(0, 30, bias=0.0)
    api.save_lm(small_lm(), "lm")
    (tmp_path / "text").write_text("".join(f"{k} {s.upper()}\n" for k, s in references.items()))
    (tmp_path / "a.jsonl").write_text("".join(json.dumps(each) + "\n" for each in lists))
    said = cli(*command.split(), fails=True).stderr
    assert "only in letter case" in said and "--normalize" in said
    usage = cli(command.split()[0], "--help").stdout
    assert all(option in usage for option in re.findall(r"--[a-z-]+", said))


@pytest.mark.parametrize("seed", range(4))
def test_noise_teaches_nothing(seed, caplog):
    model, (references, lists) = small_lm(count=4000), recognised(seed + 10, 150, bias=0.0)
    result = api.adapt_lm(model, dev=references, dev_nbest=lists)
    assert "found nothing" in caplog.text
    assert result.error_training["ngrams"] == 0
    assert result.error_training["wer_after"] == result.error_training["wer_before"]
    assert (result.model.logp == api.adapt_lm(model, boost={}).model.logp).all()


def test_fixed_weights_are_kept(biased):
    model, (references, lists), test = biased
    learned = learn_from_errors(model, load_dev_lists([references], lists), fixed=(1.0, 0.0))
    trained, report = learned.applied_to(model)
    assert (report.lmwt, report.wip) == pytest.approx((1, 0), abs=0.02)
    assert wer(trained, test, lmwt=1) < 0.7 * wer(model, test, lmwt=1)


def test_it_combines_with_the_other_options(biased, caplog):
    model, dev, test = biased
    options = {"dev": dev[0], "method": "mix", "general": 0.1, "remove": ["rare"]}
    options |= {"text": api.text_of(sentences(6, 50)), "max_ngrams": 100}
    plain = api.adapt_lm(model, **options).model
    trained = api.adapt_lm(model, dev_nbest=dev[1], **options).model
    assert "in spite of --general" in caplog.text
    assert wer(trained, test, tune_on=dev) < 0.7 * wer(plain, test, tune_on=dev)
    boosted = api.adapt_lm(model, dev_nbest=dev[1], boost={"a b": 3}, **options).model
    assert boosted.logprob("b", "a") > trained.logprob("b", "a") + 0.1
    for each in (trained, boosted):
        assert sum(each.ngram_counts) <= 100
        assert "rare" not in each.vocabulary
        assert_normalised(each)


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_the_unit_of_the_scores_does_not_matter(biased, factor):
    model, (references, lists), _ = biased
    scaled = {
        each["id"]: [h | {"acoustic_cost": factor * h["acoustic_cost"]} for h in each["hypotheses"]]
        for each in lists
    }
    usual, other = (api.adapt_lm(model, dev=references, dev_nbest=x) for x in (lists, scaled))
    assert other.error_training["lmwt"] == pytest.approx(factor * usual.error_training["lmwt"])
    assert other.model.logp == pytest.approx(usual.model.logp, abs=1e-3)


def test_a_huge_cost_does_not_swamp_the_others(biased):
    model, (references, lists), test = biased
    hypotheses = [*lists[0]["hypotheses"], {"text": "a", "acoustic_cost": 1e10}]
    words = {key: text.split() for key, text in references.items()}
    result = api.adapt_lm(
        model, dev=words, dev_nbest=[lists[0] | {"hypotheses": hypotheses}, *lists[1:]]
    )
    weights = {key: result.error_training[key] for key in ("lmwt", "wip")}
    assert wer(result.model, test, **weights) < 0.7 * wer(model, test, lmwt=1)


def test_a_dev_set_that_is_in_the_text_gets_a_warning(biased, caplog):
    model, (references, lists), _ = biased
    long = {f"long-{n}": text for n, text in enumerate(sentences(7, 200, longest=40))}
    text = api.text_of(long.values())
    api.adapt_lm(model, text, method="mix", dev=references | long, dev_nbest=lists)
    assert "the LM has seen --dev" in caplog.text


def test_unusable_input_is_refused(biased):
    model, (references, lists), _ = biased
    single = [each | {"hypotheses": each["hypotheses"][:1]} for each in lists]
    for dev, dev_nbest, message in [
        (None, lists, "needs the transcripts"),
        (api.text_of(references.values()), lists, "with their ids"),
        ({"other": "a b"}, lists, "no list has a reference"),
        (references, single, "no list has two hypotheses"),
        (references, lists[:2], "too few to cross-validate"),
    ]:
        with pytest.raises(api.LmAdaptError, match=message):
            api.adapt_lm(model, dev=dev, dev_nbest=dev_nbest)


def test_every_form_of_kaldi_lists_gives_the_same_result(toy):
    def report(lists, old_lang=toy.lang):
        result = api.adapt_lm(toy.lm, dev=toy.reference, dev_nbest=lists, old_lang=old_lang)
        return [result.error_training[key] for key in ("one_best_wer", "wer_before", "lmwt")]

    expected = report(toy.decode)
    for name, form in [("linear", "nbest"), ("tables", "tables"), ("lists.jsonl", "nbest")]:
        api.draw_nbest(toy.lang, toy.decode, toy.folder / name, form=form)
        assert report(toy.folder / name) == expected
    for lists in (toy.decode, toy.folder / "tables"):
        with pytest.raises(api.LmAdaptError, match="Add old_lang"):
            report(lists, None)
