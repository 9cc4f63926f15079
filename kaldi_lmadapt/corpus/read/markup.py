"""The running text of HTML and Markdown: a paragraph, heading, item or cell at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html.parser import HTMLParser

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.characters import clean_words

from .source import Source, Utterance

_OPENING = re.compile(
    rb"\s*(<\?xml[^>]*>\s*)?(<!--.{0,2000}?-->\s*)?"
    rb"<(!doctype\s+html|html|head|body|meta|div|article|section|table|ul|h[1-6]|p(?=.*</p>))[\s>]",
    re.IGNORECASE | re.DOTALL,
)
_OPENING_BYTES = 1 << 14
# Nobody says what is in these. Each must be closed, so that its end can be relied on.
_UNSPOKEN = {"script", "style", "template", "noscript", "svg", "math", "nav", "pre", "rt", "select"}
_BLOCKS = {
    *("p", "div", "br", "hr", "li", "dt", "dd", "td", "th", "tr", "caption", "title", "body"),
    *("h1", "h2", "h3", "h4", "h5", "h6", "ul", "ol", "dl", "table", "blockquote", "address"),
    *("section", "article", "aside", "header", "footer", "main", "figure", "figcaption"),
    *("details", "summary", "form", "label", "button", "option"),
}
_FRONT_MATTER = re.compile(r"\A---\n.*?\n---\n", re.DOTALL)


class _Paragraphs(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.paragraphs: list[list[str]] = [[]]
        self.open_unspoken: list[str] = []

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in _UNSPOKEN:
            self.open_unspoken.append(tag)
        elif tag in _BLOCKS:
            self.paragraphs.append([])

    def handle_endtag(self, tag: str) -> None:
        if tag in self.open_unspoken:
            self.open_unspoken.remove(tag)
        elif tag in _BLOCKS:
            self.paragraphs.append([])

    def handle_data(self, data: str) -> None:
        if not self.open_unspoken:
            self.paragraphs[-1].append(data)


def is_html(source: Source) -> bool:
    named = source.name.endswith((".html", ".htm", ".xhtml")) and b"<" in source.head
    return named or _OPENING.match(source.head[:_OPENING_BYTES]) is not None


def is_markdown(source: Source) -> bool:
    return source.name.endswith((".md", ".markdown"))


def read_html(source: Source) -> Iterator[Utterance]:
    return _paragraphs(b"".join(source.blocks).decode(), source)


def read_markdown(source: Source) -> Iterator[Utterance]:
    """The lines of a paragraph are joined only if it has punctuation to tell its sentences by."""
    from markdown_it import MarkdownIt

    text = _FRONT_MATTER.sub("", b"".join(source.blocks).decode())
    is_prose = re.search(r"\w[.!?](\s|$)|[。！？]", re.sub(r"(?m)^\s*\d+\.", "", text)) is not None
    renderer = MarkdownIt("commonmark", {"breaks": not is_prose}).enable(["table", "strikethrough"])
    return _paragraphs(renderer.render(text), source)


def _paragraphs(page: str, source: Source) -> Iterator[Utterance]:
    parser, remedy = _Paragraphs(), "Correct it, or save the page as plain text"
    try:
        parser.feed(page)
        parser.close()
    except (AssertionError, ValueError) as error:  # As html.parser reports a bad declaration.
        raise bad_file(source.path, f"the HTML is damaged ({error})", remedy) from None
    if parser.open_unspoken:
        raise bad_file(source.path, f"a <{parser.open_unspoken[0]}> is never closed", remedy)
    texts = (" ".join(clean_words("".join(pieces))) for pieces in parser.paragraphs)
    for number, text in enumerate(filter(None, texts), 1):
        yield Utterance(str(number), "", text)
