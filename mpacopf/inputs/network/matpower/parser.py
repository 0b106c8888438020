"""Parse the part of MATLAB that case files use: assignments, expressions and `if`."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from mpacopf.inputs.network.matpower.fields import is_spare
from mpacopf.inputs.network.matpower.scanner import Token, scan
from mpacopf.inputs.network.matpower.values import MAX_NESTING, MAX_OPERATIONS, Refusal

ADVICE = "load the case in MATLAB or Octave and write it out with savecase"

_LEVELS = ("||", "&&", "|", "&", "< <= > >= == ~= !=", ":", "+ -", "* / .* ./")
_PRECEDENCE = {symbol: level for level, row in enumerate(_LEVELS) for symbol in row.split()}
_SIGNS = ("+", "-", "~", "!")
_SEPARATORS = (";", ",", "newline")
_BLOCK_ENDS = ("end", "endif", "endfunction", "else", "elseif")
_OPENERS, _CLOSERS = ("(", "[", "{"), (")", "]", "}")
# These can change any variable from inside an expression.
_RUN_CODE = ("eval", "evalc", "evalin", "assignin", "feval", "builtin", "run")
_KEYWORDS = ("for", "parfor", "while", "do", "switch", "try", "function", "global", "persistent")


class Node(NamedTuple):
    """An expression. What `value` and `parts` hold depends on `kind`:

    number, text, rows, name: the value. field: the field's name; the struct.
    unary, binary: the operator; the operands. range: first, [step,] last.
    index: what is indexed or called, then the subscripts, where `all` is a bare colon.
    matrix, cell: `row` and `rows` nodes. row: the elements.
    """

    kind: str
    line: int
    value: Any
    parts: tuple["Node", ...]
    depth: int


@dataclass(frozen=True)
class Assign:
    line: int
    target: Node
    value: Node


@dataclass(frozen=True)
class Command:
    """An expression or a word that stands alone."""

    line: int
    expression: Node


@dataclass(frozen=True)
class If:
    line: int
    branches: list[tuple[Node | None, list["Statement"]]]  # `else` has no condition


@dataclass(frozen=True)
class Spare:
    """An assignment within a field that the case does not need, or why it could not be parsed."""

    line: int
    field: Node
    assignment: Assign | Refusal


Statement = Assign | Command | If | Spare


def parse(text: str) -> tuple[list[str], list[Statement]]:
    """The names that the function returns (none for a script), and its body."""
    return _Parser(scan(text)).program()


def names_in(target: Node) -> list[str]:
    """The names on the left of `a = ` or `[a, b] = `."""
    listed = target.kind == "matrix" and len(target.parts) == 1 and target.parts[0].kind == "row"
    nodes = target.parts[0].parts if listed else (target,)
    if any(node.kind != "name" for node in nodes):
        raise Refusal("expected a name, or a list of names in brackets, before =", target.line)
    return [node.value for node in nodes]


def _node(kind: str, line: int, value: Any = None, *parts: Node) -> Node:
    depth = 1 + max((part.depth for part in parts), default=0)
    if depth > MAX_OPERATIONS:
        raise Refusal(
            f"the expression passes the limit of {MAX_OPERATIONS} chained operations", line
        )
    return Node(kind, line, value, parts, depth)


class _Parser:
    def __init__(self, tokens: Iterator[Token]) -> None:
        self._tokens = tokens
        self._token = next(tokens)
        self._ahead: list[Token] = []  # read past the current one

    def program(self) -> tuple[list[str], list[Statement]]:
        self._skip(*_SEPARATORS)
        is_function = self._take_word("function")
        outputs = self._function_line() if is_function else []
        body = self._block(0)
        if is_function and self._take_word("end", "endfunction"):
            self._skip(*_SEPARATORS)
        if self._token.kind != "eof":
            raise self._unexpected()
        return outputs, body

    def _function_line(self) -> list[str]:
        outputs = names_in(self._primary())
        self._expect("=")
        # Not parsed: people name the function after the file, hyphens and all.
        while self._token.kind not in (";", "newline", "eof"):
            self._take()
        return outputs

    def _block(self, depth: int) -> list[Statement]:
        if depth > MAX_NESTING:
            raise Refusal(f"`if` blocks nest past the limit of {MAX_NESTING}", self._token.line)
        statements = []
        self._skip(*_SEPARATORS)
        while self._token.kind != "eof" and not self._at_word(*_BLOCK_ENDS):
            statements.append(self._statement(depth))
            self._skip(*_SEPARATORS)
        return statements

    def _statement(self, depth: int) -> Statement:
        line = self._token.line
        if self._at_word(*_KEYWORDS):
            raise Refusal(f"`{self._token.text}` is not supported here; {ADVICE}", line)
        if self._take_word("if"):
            return self._if(line, depth)
        if field := self._spare_field():
            return self._spare(field)
        return self._assignment_or_command(line)

    def _spare_field(self) -> Node | None:
        """The `mpc.notes` that this statement starts with, if the case does not need the field."""
        if self._token.kind != "name":
            return None
        self._ahead.extend(islice(self._tokens, 2 - len(self._ahead)))
        if [token.kind for token in self._ahead] != [".", "name"]:
            return None
        name, line = self._ahead[1].text, self._token.line
        struct = _node("name", line, self._token.text)
        return _node("field", line, name, struct) if is_spare(name) else None

    def _spare(self, field: Node) -> Statement:
        tokens: list[Token] = []
        depth = 0
        while self._token.kind != "eof" and (depth or self._token.kind not in _SEPARATORS):
            if not depth and self._at_word(*_BLOCK_ENDS) and tokens[-1].kind != ".":
                break
            depth += (self._token.kind in _OPENERS) - (self._token.kind in _CLOSERS)
            tokens.append(self._take())
        is_harmless = sum(token.kind == "=" for token in tokens) == 1 and not any(
            token.kind == "name" and token.text in _RUN_CODE for token in tokens
        )
        try:
            statement = _Parser(chain(tokens, [self._token]))._assignment_or_command(field.line)
        except Refusal as refusal:
            if not is_harmless or depth:
                raise
            return Spare(field.line, field, refusal)
        if is_harmless and isinstance(statement, Assign):
            return Spare(field.line, field, statement)
        return statement

    def _assignment_or_command(self, line: int) -> Assign | Command:
        left = self._expression()
        statement: Assign | Command = Command(line, left)
        if self._token.kind == "=":
            self._take()
            statement = Assign(line, left, self._expression())
        if self._token.kind not in (*_SEPARATORS, "eof") and not self._at_word(*_BLOCK_ENDS):
            raise self._unexpected()
        return statement

    def _if(self, line: int, depth: int) -> If:
        statement = If(line, [(self._condition(), self._block(depth + 1))])
        while self._take_word("elseif"):
            statement.branches.append((self._condition(), self._block(depth + 1)))
        if self._take_word("else"):
            statement.branches.append((None, self._block(depth + 1)))
        if not self._take_word("end", "endif"):
            raise Refusal("this `if` has no `end`", line)
        return statement

    def _condition(self) -> Node:
        condition = self._expression()
        if self._token.kind not in (*_SEPARATORS, "name", "eof"):
            raise self._unexpected()
        return condition

    def _expression(self, lowest: int = 0) -> Node:
        left = self._signed(with_powers=True)
        while (level := _PRECEDENCE.get(self._token.kind, -1)) >= lowest:
            operator = self._take()
            operands = [left, self._expression(level + 1)]
            if operator.kind != ":":
                left = _node("binary", operator.line, operator.kind, *operands)
                continue
            if self._token.kind == ":":
                self._take()
                operands.append(self._expression(level + 1))
            left = _node("range", operator.line, None, *operands)
        return left

    def _signed(self, with_powers: bool) -> Node:
        """Powers bind tighter than signs and from the left: -2^2 is -4, and 2^-1^2 is 1/4."""
        signs = []
        while self._token.kind in _SIGNS:
            signs.append(self._take())
        if self._token.kind == "name" and [s.kind for s in signs[-2:]] in (["+", "+"], ["-", "-"]):
            raise Refusal("++x and --x change x in Octave but not in MATLAB", self._token.line)
        node = self._indexed()
        while with_powers and self._token.kind in ("^", ".^", "'", ".'"):
            operator = self._take()
            if operator.kind.endswith("'"):
                node = _node("unary", operator.line, "'", node)
            else:
                node = _node("binary", operator.line, operator.kind, node, self._signed(False))
        for sign in reversed(signs):
            node = _node("unary", sign.line, sign.kind, node)
        return node

    def _indexed(self) -> Node:
        node = self._primary()
        while node.kind in ("name", "field", "index") and self._token.kind in (".", "("):
            if self._take().kind == ".":
                node = _node("field", node.line, self._expect("name").text, node)
            else:
                node = _node("index", node.line, None, node, *self._subscripts())
        return node

    def _subscripts(self) -> list[Node]:
        subscripts: list[Node] = []
        while self._token.kind != ")":
            if subscripts:
                self._expect(",")
            is_colon = self._token.kind == ":"
            subscripts.append(_node("all", self._take().line) if is_colon else self._expression())
        self._take()
        return subscripts

    def _primary(self) -> Node:
        if self._token.kind not in ("number", "name", "text", "(", "[", "{"):
            raise self._unexpected()
        kind, text, line, _ = self._take()
        if kind == "number":
            return _node(kind, line, float(text.lower().replace("d", "e")))
        if kind in ("name", "text"):
            return _node(kind, line, text)
        if kind == "(":
            inner = self._expression()
            self._expect(")")
            return inner
        name, closer = ("matrix", "]") if kind == "[" else ("cell", "}")
        return _node(name, line, None, *self._rows(closer))

    def _rows(self, closer: str) -> list[Node]:
        rows = []
        self._skip(";")
        while self._token.kind != closer:
            line = self._token.line
            if self._token.kind == "rows":
                rows.append(_node("rows", line, self._take().rows))
            else:
                rows.append(_node("row", line, None, *self._elements(closer)))
            self._skip(";")
        self._take()
        return rows

    def _elements(self, closer: str) -> list[Node]:
        elements = []
        while self._token.kind not in (";", closer):
            elements.append(self._expression())
            if self._token.kind not in (";", closer):
                self._expect(",")
        return elements

    def _take(self) -> Token:
        token = self._token
        self._token = self._ahead.pop(0) if self._ahead else next(self._tokens, token)
        return token

    def _expect(self, kind: str) -> Token:
        if self._token.kind != kind:
            raise self._unexpected()
        return self._take()

    def _skip(self, *kinds: str) -> None:
        while self._token.kind in kinds:
            self._take()

    def _at_word(self, *words: str) -> bool:
        return self._token.kind == "name" and self._token.text in words

    def _take_word(self, *words: str) -> bool:
        return self._at_word(*words) and bool(self._take())

    def _unexpected(self) -> Refusal:
        kind, text, line, _ = self._token
        found = {"eof": "end of the file", "newline": "end of the line"}.get(kind, repr(text[:40]))
        return Refusal(f"unexpected {found}; correct this line, or {ADVICE}", line)
