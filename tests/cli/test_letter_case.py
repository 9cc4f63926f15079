"""No command gives a result for inputs that differ in letter case."""

import pytest

from tests.oracles import random_lm


@pytest.mark.parametrize(
    "line",
    [
        "ppl upper text.txt",
        "adapt upper text.txt -o out",
        "adapt upper upper.txt --vocab lang/words.txt -o out",
        "mix upper lm.arpa --weights 0.5,0.5 -o out",
        "first-pass upper lm.arpa -o out",
        "compile upper lang out",
        "rescore lang upper decode out",
        "rescore-nbest lang upper lists.jsonl out",
        "rescore-nbest none upper lists.jsonl out.jsonl",
        "self-adapt lang upper upper.txt decode out",
    ],
)
def test_an_lm_in_capitals_is_refused(cli, toy, monkeypatch, line):
    monkeypatch.chdir(toy.folder)
    random_lm(1, 3, words="ABCD").write("upper")
    (toy.folder / "upper.txt").write_text(toy.text.read_text().upper())
    cli("nbest", "lang", "decode", "lists.jsonl")
    assert "letter case" in cli(*line.split(), fails=True).stderr.splitlines()[-1]
    assert not list(toy.folder.glob("out*"))
