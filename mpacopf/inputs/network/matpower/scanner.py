"""Split MATLAB text into tokens. Runs of plain table rows, most of any case, come as one token."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpacopf.inputs.network.matpower.values import (
    MAX_NESTING,
    MAX_NUMBERS,
    MAX_TOKENS,
    Budget,
    Cell,
    Matrix,
    Refusal,
    Value,
)

_GAP = r"(?:[^\S\n]++|[%#].*+|\.\.\..*+\n?(?:[^\S\n]*+[%#].*+\n)*+)*+"
_TOKEN = re.compile(
    _GAP
    + r"(?:(?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z_][A-Za-z0-9_]*+)"
    r"|(?P<newline>\n(?:\s++|[%#].*+)*+)"
    r"|(?P<symbol>\.[*/^']|[=~!<>]=|&&|\|\||.)"
    r"|(?P<eof>\Z))"
)
_QUOTED = {
    "'": re.compile(r"'((?:[^'\n]++|'')*+)'"),
    '"': re.compile(r'"((?:[^"\\\n]++|"")*+)"'),
}
# Short runs, so that one odd row sends only its neighbours down the slow path.
_NUMBER_ROWS = re.compile(
    r"(?:[-+0-9.eE \t,IinfNa]{0,1000000}+(?:;\n?|(?:[%#].*+)?\n|(?=\]))){1,200}"
)
_NAME_ROW = re.compile(r"[ \t]*+'((?:[^'\n]++|'')*+)'[ \t]*+;?[ \t]*+(?:%.*+)?\n")
_NAME_ROWS = re.compile(f"(?:{_NAME_ROW.pattern}){{1,200}}")
_COMMENT = re.compile(r"[%#].*")
_EMPTY_ELEMENT = re.compile(r",[ \t]*+,")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_ENDS_VALUE = {"number", "name", "text", ")", "]", "}", "'", ".'"}
_STARTS_VALUE = {"number", "name", "text", "(", "[", "{"}


class Token(NamedTuple):
    kind: str  # number, name, text, rows, newline, eof, or the symbol itself
    text: str
    line: int
    rows: Matrix | Cell | None = None


def scan(text: str) -> Iterator[Token]:
    """Inside brackets, a space between elements comes as `,` and a line break as `;`."""
    return _Scanner(_blank_block_comments(text)).tokens()


class _Scanner:
    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self._line = 1
        self._open: list[Token] = []
        self._previous = "newline"
        self._slow_until = 0
        self._numbers = Budget(MAX_NUMBERS, "numbers")

    def tokens(self) -> Iterator[Token]:
        budget = Budget(MAX_TOKENS, "words and symbols outside plain table rows")
        while self._previous != "eof":
            for token in self._plain_rows() or self._next():
                budget.spend(1, token.line)
                self._track_brackets(token)
                self._previous = token.kind
                yield token

    def _innermost(self) -> str:
        return self._open[-1].kind if self._open else ""

    def _move_to(self, position: int) -> None:
        self._line += self._text.count("\n", self._position, position)
        self._position = position

    def _plain_rows(self) -> list[Token]:
        at_row_start = self._previous in ("[", "{", ";") and self._innermost() in ("[", "{")
        if not at_row_start or self._position < self._slow_until:
            return []
        numeric = self._innermost() == "["
        run = (_NUMBER_ROWS if numeric else _NAME_ROWS).match(self._text, self._position)
        if run is None:
            self._slow_until = self._text.find("\n", self._position) + 1 or len(self._text)
            return []
        rows = _number_rows(run[0], self._line) if numeric else _name_rows(run[0])
        if rows is None:
            self._slow_until = run.end()
            return []
        line = self._line
        self._numbers.spend(rows.array.size if isinstance(rows, Matrix) else len(rows.rows), line)
        self._move_to(run.end())
        return [Token("rows", "", line, rows), Token(";", ";", line)]

    def _next(self) -> list[Token]:
        match = _TOKEN.match(self._text, self._position)
        assert match and match.lastgroup  # some alternative always matches
        kind, (start, end) = match.lastgroup, match.span(match.lastgroup)
        text, spaced = match[kind], start > self._position
        self._move_to(start)
        in_list, after_value = self._innermost() in ("[", "{"), self._previous in _ENDS_VALUE
        separated = in_list and after_value and spaced
        if text == '"' or (text == "'" and (separated or not after_value)):
            kind, (text, end) = "text", self._quoted(text)
        elif kind == "symbol":
            kind = text
        elif kind == "newline" and in_list:
            kind = ";"
        tokens = [Token(kind, text, self._line)]
        # [1 -2] has two elements, and [1 - 2] one.
        is_sign = kind in ("+", "-", "~", "!") and not self._text[end : end + 1].isspace()
        if separated and (kind in _STARTS_VALUE or is_sign):
            tokens.insert(0, Token(",", ",", self._line))
        self._move_to(end)
        return tokens

    def _quoted(self, quote: str) -> tuple[str, int]:
        match = _QUOTED[quote].match(self._text, self._position)
        if match is None:
            advice = "" if quote == "'" else ", or holds a backslash; use single quotes"
            raise Refusal(f"the text that starts with {quote} is not closed{advice}", self._line)
        return match[1].replace(2 * quote, quote), match.end()

    def _track_brackets(self, token: Token) -> None:
        if token.kind in _CLOSERS:
            self._open.append(token)
            if len(self._open) > MAX_NESTING:
                raise Refusal(f"brackets nest past the limit of {MAX_NESTING}", token.line)
        elif self._open and token.kind == _CLOSERS[self._innermost()]:
            self._open.pop()
        elif self._open and token.kind in ("eof", "=", "newline", *_CLOSERS.values()):
            where = "the file ends" if token.kind == "eof" else f"line {token.line} goes on"
            raise Refusal(
                f"this {self._innermost()} is not closed: {where} without its "
                f"{_CLOSERS[self._innermost()]}",
                self._open[-1].line,
            )


def _number_rows(text: str, first_line: int) -> Matrix | None:
    """None unless every row is the same number of plain numbers."""
    text = _COMMENT.sub("", text) if "%" in text or "#" in text else text
    if _EMPTY_ELEMENT.search(text):
        return None
    rows = [
        (row, number)
        for number, line in enumerate(text.replace(",", " ").split("\n"), first_line)
        for row in line.split(";")
        if row and not row.isspace()
    ]
    if not rows:
        return None
    texts, lines = zip(*rows, strict=True)
    try:
        return Matrix(np.loadtxt(texts, ndmin=2, comments=None), np.array(lines))
    except ValueError:
        return None


def _name_rows(text: str) -> Cell:
    rows: list[list[Value]] = [[name.replace("''", "'")] for name in _NAME_ROW.findall(text)]
    return Cell(rows)


def _blank_block_comments(text: str) -> str:
    """Turn each %{ ... %} block, which may nest, into as many one-line comments."""
    if "%{" not in text and "#{" not in text:
        return text
    pieces, depth, position = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            depth += 1
            if depth == 1:
                pieces.append(text[position : mark.start()])
                position = mark.start()
        elif depth:
            depth -= 1
            if depth == 0:
                pieces.append("%" + "\n%" * text.count("\n", position, mark.end()))
                position = mark.end()
    if depth:
        raise Refusal("this block comment has no closing %}", text.count("\n", 0, position) + 1)
    return "".join([*pieces, text[position:]])
