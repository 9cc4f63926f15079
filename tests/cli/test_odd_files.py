"""Each file of ``odd/`` in the shared data takes the place of the clean one of its kind."""

import json
import math

import pytest

from tests.oracles import DictLm

REPAIRS = {
    "certain-word": "zero back-off weights",
    "no-prefix": "prefix is missing",
    "no-start-unigram": "sentence marker",
    "no-unk": "<unk>",
    "rounded-above-one": "above one",
    "unnormalised": "do not sum to one",
}
REFUSALS = {"cut-short": "truncated", "nan": "NaN", "shouting": "letter case"}


def cases(shared, folder):
    paths = sorted((shared / "odd" / folder).iterdir())
    assert paths
    for path in paths:
        pair = (shared / f"odd/clean{suffix}" for suffix in (".arpa", ".txt"))
        yield path.stem, [path if clean.suffix == path.suffix else clean for clean in pair]


@pytest.mark.parametrize("method", ["auto", "mdi"])
def test_other_spellings_give_the_same_results(shared, cli, tmp_path, method):
    clean = shared / "odd/clean.arpa", shared / "odd/clean.txt"

    def adapted(pair):
        cli("adapt", *pair, "--method", method, "-o", tmp_path / "lm")
        return json.loads(cli("ppl", tmp_path / "lm", clean[1], "--json").stdout)["ppl"]

    wanted = adapted(clean)
    for name, pair in cases(shared, "same"):
        found = json.loads(cli("ppl", *pair, "--json").stdout)
        assert found["ppl_with_unk"] == pytest.approx(2.176412, abs=1e-5), name
        # With ids, whole recordings are held out for tuning, not sentences.
        tuned_otherwise = (name, method) == ("kaldi-ids", "auto")
        assert adapted(pair) == pytest.approx(wanted, rel=0.2 if tuned_otherwise else 1e-4), name


@pytest.mark.parametrize("method", ["auto", "mdi"])
def test_defects_are_named_and_repaired(shared, cli, tmp_path, method):
    for name, pair in cases(shared, "repair"):
        scored = cli("ppl", *pair, "--json")
        adapted = cli("adapt", *pair, "--method", method, "-o", tmp_path / "lm")
        assert math.isfinite(json.loads(scored.stdout)["ppl_with_unk"])
        assert REPAIRS[name] in scored.stderr and REPAIRS[name] in adapted.stderr
        assert REPAIRS[name] in cli("check", pair[0], fails=True).stdout
        assert DictLm.read(tmp_path / "lm").worst_sum() < 1e-4
        assert "no defects" in cli("check", tmp_path / "lm").stdout


def test_what_cannot_be_used_is_refused_with_its_cause(shared, cli, tmp_path):
    for name, pair in cases(shared, "refuse"):
        for command in (["ppl"], ["adapt", "-o", tmp_path / "lm"]):
            assert REFUSALS[name] in cli(*command, *pair, fails=True).stderr.splitlines()[-1]
        assert not any(tmp_path.iterdir())
