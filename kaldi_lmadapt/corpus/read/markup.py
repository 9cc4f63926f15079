"""The running text of HTML and Markdown: a paragraph, heading, item or cell at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator

from kaldi_lmadapt.base.files.characters import clean_words
from kaldi_lmadapt.corpus.prose.markup import html_paragraphs, markdown_paragraphs

from .source import Source, Utterance

_OPENING = re.compile(
    rb"\s*(<\?xml[^>]*>\s*)?(<!--.{0,2000}?-->\s*)?"
    rb"<(!doctype\s+html|html|head|body|meta|div|article|section|table|ul|h[1-6]|p(?=.*</p>))[\s>]",
    re.IGNORECASE | re.DOTALL,
)
_OPENING_BYTES = 1 << 14


def is_html(source: Source) -> bool:
    named = source.name.endswith((".html", ".htm", ".xhtml")) and b"<" in source.head
    return named or _OPENING.match(source.head[:_OPENING_BYTES]) is not None


def is_markdown(source: Source) -> bool:
    return source.name.endswith((".md", ".markdown"))


def read_html(source: Source) -> Iterator[Utterance]:
    return _numbered(html_paragraphs(b"".join(source.blocks).decode(), source.path))


def read_markdown(source: Source) -> Iterator[Utterance]:
    return _numbered(markdown_paragraphs(b"".join(source.blocks).decode()))


def _numbered(paragraphs: list[str]) -> Iterator[Utterance]:
    texts = (" ".join(clean_words(paragraph)) for paragraph in paragraphs)
    for number, text in enumerate(filter(None, texts), 1):
        yield Utterance(str(number), "", text)
