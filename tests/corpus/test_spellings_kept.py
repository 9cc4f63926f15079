"""An LM's tokens, encoding, apostrophes and grammar symbols survive new text."""

import pytest

from kaldi_lmadapt import adapt_lm, load_lm, perplexity, save_lm, text_of, train_lm
from kaldi_lmadapt.corpus.vocabulary import UNK, Vocabulary

TOKENS = [chr(100 + number) for number in range(8400)]


def write(path, lines, encoding="utf-8"):
    path.write_bytes("".join(line + "\n" for line in lines).encode(encoding))
    return path


@pytest.mark.parametrize("layout", ["{1}", "utt_{0} {1}"])
@pytest.mark.parametrize("name", ["lm.arpa", "lm.lmbin"])
def test_every_token_of_nemo_is_kept(tmp_path, layout, name):
    lines = [" ".join(TOKENS[at : at + 11]) for at in range(0, len(TOKENS), 11)] + ["\xa0"]
    text = write(tmp_path / "tokens", [layout.format(*pair) for pair in enumerate(lines)])
    vocab = write(tmp_path / "vocab", TOKENS)
    for model in (train_lm(text, vocab=vocab, order=2), train_lm(text_of(lines), order=2)):
        assert model.vocabulary.words[3:] == TOKENS
    save_lm(
        adapt_lm(train_lm(text_of(lines[::2] + lines[1:99])), text, method="mix").model,
        tmp_path / name,
    )
    assert load_lm(tmp_path / name).vocabulary.words[3:] == TOKENS
    result = perplexity(tmp_path / name, text)
    assert (result.words, result.oovs) == (len(TOKENS) + 1, 0)


def test_in_prose_a_lone_odd_space_is_no_word(tmp_path):
    text = write(tmp_path / "prose", ["we \xa0 meet \xad", "\xa0", "at noon"])
    assert train_lm(text).vocabulary.words[3:] == ["at", "meet", "noon", "we"]


@pytest.mark.parametrize(
    "encoding, old, new",
    [
        ("latin-1", "el café está aquí", "mañana"),
        ("iso8859-2", "może się uda dziś", "żółć"),
        ("cp1251", "мы идём домой сейчас", "завтра"),
        ("koi8-r", "мы идём домой сейчас", "завтра"),
        ("gbk", "我们 今天 回家 吃饭", "明天"),
    ],
)
def test_an_lm_stays_in_its_encoding(tmp_path, encoding, old, new):
    save_lm(train_lm(text_of([old])), lm := tmp_path / "lm.arpa")
    lm.write_bytes(lm.read_text(encoding="utf-8").encode(encoding))
    text = write(tmp_path / "text", [f"{old} {new}"] * 9)
    vocab = write(tmp_path / "vocab", [*old.split(), new])
    for options in ({}, {"vocab": vocab}):
        save_lm(adapt_lm(lm, text, method="mix", **options).model, out := tmp_path / "new.arpa")
        words = load_lm(out).vocabulary.words[3:]
        spelled = {word.encode(errors="surrogateescape").decode(encoding) for word in words}
        assert spelled == {*old.split(), new}
        assert perplexity(out, text).oovs == 0


def test_a_word_that_the_encoding_cannot_spell_stays_unknown(caplog):
    vocabulary = Vocabulary(["caf\udce9"]).extended(["café", "łódź"])
    assert vocabulary.words[3:] == ["caf\udce9"]
    assert "łódź" in caplog.text


def test_legacy_words_join_a_utf8_vocabulary_as_utf8():
    words = [word.encode("cp1251").decode(errors="surrogateescape") for word in ("да", "нет")]
    assert Vocabulary(["да"]).extended(words).words[3:] == ["да", "нет"]


def test_a_typographic_apostrophe_is_the_plain_one():
    plain = Vocabulary(["don't", "l'été"])
    assert plain.ids(["don’t", "lʼété", "dont"]).tolist() == [3, 4, UNK]
    assert plain.extended(["don’t", "won’t", "won't"]).words[3:] == ["don't", "l'été", "won't"]
    assert Vocabulary(["don’t"]).ids(["don't"]).tolist() == [3]
    assert Vocabulary(["don't", "don’t"]).ids(["don’t", "don't"]).tolist() == [4, 3]


@pytest.mark.parametrize("memory", [[], ["--memory", "4G"]])
def test_only_the_nonterminals_of_the_text_become_words(cli, tmp_path, memory):
    symbols = ["<eps>", "call", "#0", "#nonterm_bos", "#nonterm_begin", "#nonterm_end"]
    symbols += ["#nonterm_reenter", "#nonterm:contact", "#nonterm:song"]
    vocab = write(tmp_path / "words.txt", [f"{word} {n}" for n, word in enumerate(symbols)])
    text = write(tmp_path / "text", ["call #nonterm:contact"])
    cli("train", text, "--vocab", vocab, "-o", tmp_path / "lm.arpa", *memory)
    assert load_lm(tmp_path / "lm.arpa").vocabulary.words[3:] == ["#nonterm:contact", "call"]
