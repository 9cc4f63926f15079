import pytest

from kaldi_lmadapt import load_lm, text_of
from kaldi_lmadapt.corpus.normalize import Normalizer
from kaldi_lmadapt.vosk.word_choice import choose_words

PROSE = """
The goverment said that teh company would recieve its shipment from Okonkwo.
We deploy the kubernetes cluster on GPUs, and the kubernetes scheduler restarts the containers.
Mr Thew met the analysts [laughter] and typed asdfghjklq by mistake, becuase he was tired.
The blockchain startups and their tokenizers were profitable.
"""


@pytest.fixture(scope="module")
def choose(shared):
    model = load_lm(shared / "lm/first-pass.arpa.gz")

    def choose(lines, most=100):
        normalizer, prose = Normalizer(model.vocabulary, "en"), text_of(lines)
        return choose_words(normalizer.unknown_words(prose), normalizer.text(prose), model, most)

    return choose


def test_names_and_terms_are_chosen_and_typos_and_tags_are_not(choose):
    choice = choose(PROSE.splitlines())
    assert {"okonkwo", "kubernetes", "gpus", "thew", "blockchain", "tokenizers"} <= {*choice.chosen}
    assert {"goverment", "teh", "recieve", "becuase", "asdfghjklq"} <= {*choice.left_out}
    assert "[laughter]" not in choice.chosen
    assert choice.left_out["recieve"].endswith("typo of receive")


def test_what_is_written_again_and_again_is_no_slip(choose):
    assert choose(["we use peeple here"]).left_out and not choose(["we use peeple"] * 5).left_out


def test_the_most_frequent_are_kept(choose):
    assert choose(PROSE.splitlines(), most=1).chosen == ["kubernetes"]
