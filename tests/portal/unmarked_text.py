"""Finds the words in a template that a reader would see, and that no translation can reach."""

import re
from html.parser import HTMLParser

from django.template.base import Lexer, TokenType

# Names, units and notation, which every language writes alike.
SAME_EVERYWHERE = re.compile(r"\b(?:Gridcert|CompanyID|kWh|kVARh|MiB|ms|wss?|[A-Z][A-Z0-9-]*)\b")
_READ_ATTRIBUTES = {"alt", "title", "placeholder", "aria-label", "hx-confirm", "label"}
_VERBATIM = {"code", "pre", "script", "style", "samp", "kbd"}
_CLASS_NAMES = re.compile(r"{% block width %}.*?{% endblock %}")
_PRINTED_ARGUMENT = re.compile(r"""\|\s*(?:default|default_if_none|yesno|pluralize):(["'])(.*?)\1""")


def has_words(text):
    return bool(re.search(r"[A-Za-z]{2}", SAME_EVERYWHERE.sub("", text)))


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.texts, self._verbatim = [], []

    def handle_starttag(self, tag, attributes):
        # `lang` marks what is meant to stand in another language, and `translate` what is in none.
        is_exempt = (
            tag in _VERBATIM or ("translate", "no") in attributes or (tag != "html" and "lang" in dict(attributes))
        )
        if is_exempt or tag in self._verbatim[-1:]:
            self._verbatim.append(tag)
        if not self._verbatim:
            self.texts += [value for name, value in attributes if name in _READ_ATTRIBUTES and value]

    def handle_endtag(self, tag):
        if tag in self._verbatim[-1:]:
            self._verbatim.pop()

    def handle_data(self, text):
        if not self._verbatim:
            self.texts.append(text)


def visible_texts(html):
    reader = _Reader()
    reader.feed(html)
    reader.close()
    return [" ".join(text.split()) for text in reader.texts if text.strip()]


def unmarked_in(template):
    html, is_marked = "", False
    for token in Lexer(_CLASS_NAMES.sub("", template)).tokenize():
        if token.token_type == TokenType.BLOCK and re.match(r"(end)?(blocktrans|comment)", token.contents):
            is_marked = not token.contents.startswith("end")
        elif token.token_type == TokenType.TEXT and not is_marked:
            html += token.contents
        elif token.token_type == TokenType.VAR:
            html += " ".join(["", *(text for _quote, text in _PRINTED_ARGUMENT.findall(token.contents)), ""])
    return [text for text in visible_texts(html) if has_words(text)]
