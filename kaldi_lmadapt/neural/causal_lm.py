"""A causal LM from a model hub or a folder, as a scorer of a recogniser's hypotheses.

Such a model has read prose, and hypotheses have neither capitals nor punctuation. So the words get
their usual case, a mark that ends a sentence stands for the end, and the probability of all other
punctuation is shared out among the words.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike

from .casing import Caser
from .prefix_tree import PrefixTree, trees_of

log = logging.getLogger(__name__)

_TREE_NODES = 512  # Attention grows with the square of this, and the logits take 100 MB.
_USUAL_WINDOW = 1024  # In tokens, for a model that does not state its own.
_SAME_SCORE = 1e-2  # In nats, between two ways to compute one.
_ENDS_SENTENCE = re.compile(r"[.?!。？！؟।\n][^\w]*")
_PUNCTUATION = re.compile(r" ?[^\w\s'’\ufffd]+\s*")


class CausalLm:
    def __init__(self, name: PathLike) -> None:
        self._tokenizer, self._model = _load(name)
        config, tokenizer = self._model.config, self._tokenizer
        self._window = getattr(config, "max_position_embeddings", None) or _USUAL_WINDOW
        starts = (tokenizer.bos_token_id, tokenizer.eos_token_id, *self._encode("\n"))
        self._start = next(token for token in starts if token is not None)
        self._caser = Caser(self._encode)
        spellings = tokenizer.batch_decode([[token] for token in range(len(tokenizer))])
        self._ends = [n for n, each in enumerate(spellings) if _ENDS_SENTENCE.fullmatch(each)]
        self._ends += {tokenizer.eos_token_id} - {None, *self._ends}
        marks = {n for n, each in enumerate(spellings) if _PUNCTUATION.fullmatch(each)}
        self._marks = sorted(marks.difference(self._ends))
        self._tree_nodes = _TREE_NODES if self._reads_trees() else 1

    def __call__(self, sentences: Sequence[str], context: Sequence[str] = ()) -> Doubles:
        """The natural-log probability of each sentence, after the sentences `context`."""
        earlier = [line for each in context for line in self._caser.sentences([each]) if line]
        before = self._encode(" ".join(_with_stop(line) for line in earlier))
        lines = self._caser.sentences(sentences)
        sequences = [self._encode(f" {x}" if before and x else x) for x in lines]
        longest = max(map(len, sequences), default=0)
        if longest >= self._window:
            raise LmAdaptError(
                f"a hypothesis has {longest:,} tokens, and the neural LM reads at most "
                f"{self._window:,}. Cut the recordings into shorter utterances."
            )
        prompt = [self._start, *before[max(len(before) + longest + 1 - self._window, 0) :]]
        return self._scores(prompt, sequences, self._tree_nodes)

    def _encode(self, text: str) -> list[int]:
        return self._tokenizer.encode(text, add_special_tokens=False) if text else []

    def _scores(self, prompt: list[int], sequences: list[list[int]], tree_nodes: int) -> Doubles:
        order = sorted(range(len(sequences)), key=sequences.__getitem__)  # Like ones side by side.
        trees = trees_of([prompt + sequences[n] for n in order], len(prompt) + tree_nodes - 1)
        scores = np.empty(len(sequences))
        scores[order] = [score for tree in trees for score in self._of_tree(tree, len(prompt))]
        return scores

    def _of_tree(self, tree: PrefixTree, prompt_length: int) -> Doubles:
        """The tree's first nodes are the prompt, which is not scored."""
        import torch

        device, first = self._model.device, prompt_length - 1
        inputs = {"input_ids": torch.tensor([tree.token], device=device)}
        if len(tree.ends) > 1:
            hidden = torch.from_numpy(~tree.visible())[None, None].to(device)
            mask = torch.zeros(hidden.shape, dtype=self._model.dtype, device=device)
            inputs["attention_mask"] = mask.masked_fill(hidden, torch.finfo(mask.dtype).min)
            inputs["position_ids"] = torch.tensor([tree.depth], device=device)
        with torch.inference_mode():
            logits = self._model(**inputs, use_cache=False).logits[0, first:].float()
            parents = [parent - first for parent in tree.parent[prompt_length:]]
            chosen = logits[parents, tree.token[prompt_length:]]
            last = [end - first for end in tree.ends]
            ending = logits[last][:, self._ends].logsumexp(-1)
            logits[:, self._marks] = -torch.inf
            total = logits.logsumexp(-1)
            steps, ending = chosen - total[parents], ending - total[last]
        values = np.append(np.zeros(prompt_length), steps.cpu().numpy())
        return tree.path_totals(values) + ending.cpu().numpy()

    def _reads_trees(self) -> bool:
        """Whether the model obeys a mask and positions of ours. Recurrent ones, for one, do not."""
        sequences = [self._encode(x) for x in ("It was late", "It was not a long way", "So late")]
        one_by_one = self._scores([self._start], sequences, 1)
        try:
            together = self._scores([self._start], sequences, _TREE_NODES)
        except (TypeError, ValueError, RuntimeError, IndexError):
            together = np.inf + one_by_one
        if not (agree := np.allclose(together, one_by_one, atol=_SAME_SCORE)):
            log.info("this neural LM cannot share prefixes, so each hypothesis is read alone")
        return agree


def _with_stop(line: str) -> str:
    return line if _ENDS_SENTENCE.fullmatch(line[-1]) else f"{line}."


def _load(name: PathLike) -> tuple[Any, Any]:
    try:
        import torch
        import transformers
    except ImportError:
        cause = "--neural needs torch and transformers"
        raise LmAdaptError(f"{cause}. Install the extra kaldi_lmadapt[neural].") from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(name)
        model = transformers.AutoModelForCausalLM.from_pretrained(name)
    except Exception as error:  # The hub, the formats and the model classes have their own.
        cause = f"this is no causal LM that can be loaded ({str(error).strip().splitlines()[0]})"
        remedy = "Give a model's name on Hugging Face, such as distilbert/distilgpt2, or its folder"
        raise bad_file(name, cause, remedy) from None
    if any("Masked" in each for each in model.config.architectures or ()):
        cause = "this is a masked LM, which sees the words that it should predict"
        raise bad_file(name, cause, "Give a causal one, such as distilbert/distilgpt2")
    return tokenizer, model.float().to("cuda" if torch.cuda.is_available() else "cpu").eval()
