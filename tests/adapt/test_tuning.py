"""Copies, overlap and missing line breaks do not fool the tuning, and general speech is kept."""

import random
from collections import Counter

import pytest

from kaldi_lmadapt import adapt_lm, text_of
from kaldi_lmadapt.adapt.tuning.copies import without_undeclared_copies
from kaldi_lmadapt.ngram.sampling import draw_text
from tests import oracles
from tests.adapt import chains
from tests.adapt.domains import DEV, GENERAL_TEST, TEST, TRAIN, background, ppl


def adapted(text, **options):
    return adapt_lm(background(), text, **{"method": "mix", "general": 0} | options)


def shuffled(lines):
    return random.Random(0).sample(lines, len(lines))


def without_a_word(line, rng):
    words = line.split()
    del words[rng.randrange(len(words))]
    return " ".join(words)


@pytest.mark.parametrize("method", ["mix", "auto"])
@pytest.mark.parametrize("kind", ["copies", "near copies", "one line"])
def test_a_disguised_text_gives_about_the_plain_texts_model(method, kind):
    rng = random.Random(0)
    lines = {
        "copies": shuffled(TRAIN * 3),
        "near copies": shuffled(TRAIN + [without_a_word(line, rng) for line in TRAIN * 2]),
        "one line": [" ".join(TRAIN)],
    }[kind]
    plain, result = (adapted(text_of(each), method=method) for each in (TRAIN, lines))
    assert ppl(result.model) < {"copies": 1.05, "near copies": 1.1, "one line": 1.15}[kind] * ppl(
        plain.model
    )
    assert min(result.perplexities.values()) > 0.8 * ppl(plain.model)


@pytest.mark.parametrize("name", ["sp{}-{}", "{1}_sp{0}"])
def test_speed_perturbed_ids_count_once(tmp_path, name):
    keyed = {f"rec{number // 20}-{number:03}": line for number, line in enumerate(TRAIN)}
    (tmp_path / "plain").write_text("".join(f"{key} {line}\n" for key, line in keyed.items()))
    copies = [f"{name.format(speed, k)} {keyed[k]}\n" for speed in ("0.9", "1.1") for k in keyed]
    (tmp_path / "sp").write_text((tmp_path / "plain").read_text() + "".join(copies))
    assert ppl(adapted(tmp_path / "sp").model) == ppl(adapted(tmp_path / "plain").model)


@pytest.mark.parametrize("copies", [1, 3])
def test_a_phrase_that_is_really_frequent_stays_so(copies):
    text = without_undeclared_copies(text_of(shuffled((TRAIN + TEST[:1] * 40) * copies)))
    counts = Counter(map(bytes, (text.select([n]).tokens for n in range(text.sentences))))
    assert text.sentences == pytest.approx(440, abs=8) and max(counts.values()) == 40


@pytest.mark.parametrize("dev", [TRAIN[:200], TRAIN[:100] + DEV[:200]], ids=["all", "part"])
def test_a_dev_that_overlaps_is_warned_of_and_not_believed(caplog, dev):
    honest = adapted(text_of(TRAIN), dev=text_of(DEV)).settings["in_domain_weight"]
    assert "overlaps" not in caplog.text
    found = adapted(text_of(TRAIN), dev=text_of(dev)).settings["in_domain_weight"]
    assert "overlaps" in caplog.text and found == pytest.approx(honest, abs=0.06)


def test_a_short_list_spares_general_speech_unless_told_otherwise(cli, tmp_path):
    commands = [f"ax bw {word} cv du" for word in ("aa", "ab", "ac", "ad", "ae")] * 3
    before = ppl(background(), GENERAL_TEST)
    protected, free = (adapted(text_of(commands), general=share) for share in (None, 0))
    assert ppl(protected.model, GENERAL_TEST) < 1.1 * before < ppl(free.model, GENERAL_TEST) / 1.5
    assert ppl(protected.model, commands) < ppl(background(), commands) / 20
    for result in (protected, free):
        assert result.general_cost == pytest.approx(ppl(result.model, GENERAL_TEST) / before, 0.15)

    (tmp_path / "text").write_text("\n".join(commands))
    lm = oracles.DictLm.of(background()).write(tmp_path / "lm")
    done = cli("adapt", lm, tmp_path / "text", "--method", "mix", "-o", tmp_path / "out")
    assert "general speech is protected" in done.stderr
    assert "on general text" in done.stdout and "without unknown words" in done.stdout


def test_a_share_of_general_speech_is_served_best_by_that_share():
    models = {s: adapted(text_of(TRAIN), dev=text_of(DEV), general=s).model for s in (0, 0.5, 0.95)}
    for share in models:
        blend = GENERAL_TEST[: int(400 * share)] + TEST[int(400 * share) :]
        assert min(models, key=lambda each: ppl(models[each], blend)) == share


@pytest.mark.parametrize(("order", "pruned"), [(2, False), (3, True), (4, True)])
def test_drawn_text_has_the_models_own_frequencies(order, pruned):
    lm = oracles.random_lm(0, order, pruned)
    text, expected = draw_text(lm.model(), 100_000), Counter()
    for history, share in chains.stationary(lm, order - 1).items():
        expected.update({word: share * lm.prob(history, word) for word in "abcd"})
    counts = text.word_counts()[text.vocabulary.ids("abcd")]
    assert counts / counts.sum() == pytest.approx(
        [expected[word] / expected.total() for word in "abcd"], abs=0.01
    )
