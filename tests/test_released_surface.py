"""Whatever a program could rely on in a release is still there, and means the same."""

import json
from pathlib import Path

import pytest

import kaldi_lmadapt as api
from tests.release_surface import surface

RELEASES = sorted((Path(__file__).parent / "data").glob("surface.*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def pairs(request):
    """For a part of the surface, each released item's name, and its old and new description."""
    old, new = json.loads(request.param.read_text()), surface()
    return lambda part: [(name, old[part][name], new[part][name]) for name in old[part]]


def test_commands_take_what_they_took(pairs):
    for name, old, new in pairs("commands"):
        assert new["arguments"] == old["arguments"], name
        for flag, option in old["options"].items():
            assert new["options"][flag]["values"] == option["values"], (name, flag)
            assert set(option["choices"]) <= set(new["options"][flag]["choices"]), (name, flag)
        required = {flag for flag, option in new["options"].items() if option["required"]}
        assert all(old["options"][flag]["required"] for flag in required), name


def test_functions_take_what_they_took(pairs):
    for name, old, new in pairs("python"):
        before, after = ([p for p in each if each[p]["positional"]] for each in (old, new))
        assert after[: len(before)] == before and set(old) <= set(new), name
        assert all(old[p]["required"] for p in new if new[p]["required"]), name


def test_scripts_take_what_they_took(pairs):
    for name, old, new in pairs("scripts"):
        assert set(old) <= set(new), name


PERPLEXITY = "ppl ppl_with_unk sentences words oovs"
SCORE = (
    "decode wer errors words lmwt wip insertions deletions substitutions sentences missing interval"
)


def has(found, names):
    return all(
        name in found if isinstance(found, dict) else hasattr(found, name) for name in names.split()
    )


def test_json_has_the_keys_of_51d2e2c(cli, toy, monkeypatch):
    monkeypatch.chdir(toy.folder)

    def output(*line):
        return json.loads(cli(*line).stdout)

    assert has(output("ppl", toy.lm, toy.text, "--json"), PERPLEXITY)
    second = output("score", toy.lang, toy.reference, toy.decode, toy.decode, "--json")[1]
    assert has(second, SCORE) and has(
        second["versus_first"], "difference interval t_test_p wilcoxon_p"
    )
    summary = output("adapt", toy.lm, toy.text, "--method", "mix", "-o", "new", "--summary", "-")
    assert has(summary, "method settings perplexities trace new_words")
    assert has(summary["perplexities"], "background interpolation")
    assert has(output("retrieve", toy.text, toy.text, "--json")[0], "name score")
    lists = cli("nbest", toy.lang, toy.decode, "-").stdout.splitlines()
    assert has(json.loads(lists[0])["hypotheses"][0], "text graph_cost acoustic_cost")
    line = "self-adapt", toy.lang, toy.lm, toy.text, toy.decode, "out", "--trust-lang", "--json"
    found = output(*line, "--eval-text", toy.reference)
    assert has(found, PERPLEXITY)
    assert has(found["recordings"][0], "recording utterances adapted terms documents weights")


def test_results_have_the_attributes_of_51d2e2c(toy):
    result = api.adapt_lm(toy.lm, toy.text, method="mix")
    assert has(result, "model method settings perplexities trace new_words")
    assert has(result.model, "order ngram_counts")
    assert has(api.perplexity(toy.lm, toy.text), PERPLEXITY)
    assert has(api.score_decodes(toy.lang, toy.reference, [toy.decode])[0], f"{SCORE} utterances")
    rescored = api.rescore_lattices(toy.lang, toy.lm, toy.decode, toy.folder / "out")
    assert has(rescored, "lattices unchanged")
