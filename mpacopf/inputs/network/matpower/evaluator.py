"""Work out the values that a case file defines. Nothing in the file is run as code."""

import numpy as np

from mpacopf.inputs.network.matpower import arithmetic, indexing
from mpacopf.inputs.network.matpower.index_names import INDEX_FUNCTIONS
from mpacopf.inputs.network.matpower.parser import (
    ADVICE,
    Assign,
    Command,
    If,
    Node,
    Spare,
    Statement,
    names_in,
    parse,
)
from mpacopf.inputs.network.matpower.values import (
    MAX_NESTING,
    MAX_NUMBERS,
    Array,
    Budget,
    Cell,
    Matrix,
    Refusal,
    Struct,
    TooLarge,
    Unread,
    Value,
    scalar,
)

_STRUCT_FIELD_COST = 1000  # copying a field weighs about as much as this many numbers


@np.errstate(all="ignore")  # 1/0 is Inf, as in MATLAB
def evaluate(text: str) -> Struct:
    """The variables that the file's function returns, or all those of a script."""
    outputs, statements = parse(text)
    evaluator = _Evaluator()
    evaluator.run(statements)
    variables = evaluator.variables
    if outputs and outputs[0] not in variables.fields:
        raise Refusal(f"the function returns {outputs[0]}, which the file never sets")
    if len(outputs) < 4:
        kept = {name: name for name in outputs[:1] or variables.fields}
    else:  # version 1, whose outputs count by position
        roles = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
        given = zip(roles, outputs, strict=False)
        kept = {role: name for role, name in given if name in variables.fields}
        if outputs[4:] == ["gencost"]:
            raise Refusal("a version 1 case returns areas before gencost; add it, as areas = []")
    return Struct(
        {role: variables.fields[name] for role, name in kept.items()},
        {role: variables.lines[name] for role, name in kept.items()},
    )


class _Evaluator:
    def __init__(self) -> None:
        self.variables = Struct()
        self._budget = Budget(MAX_NUMBERS, "numbers")
        self._ends: list[int] = []  # the value of `end` in each subscript being worked out
        self._returned = False

    def run(self, statements: list[Statement]) -> None:
        for statement in statements:
            if self._returned:
                return
            try:
                self._run(statement)
            except Refusal as refusal:
                refusal.line = refusal.line or statement.line
                raise

    def _run(self, statement: Statement) -> None:
        match statement:
            case If(branches=branches):
                for condition, body in branches:
                    if condition is None or arithmetic.is_true(self._array(condition)):
                        return self.run(body)
            case Spare(_, field, Refusal() as reason):
                self._set(field, Unread(reason))
            case Spare(line, field, Assign() as assignment):
                try:
                    self._run(assignment)
                except TooLarge:
                    raise
                except Refusal as reason:
                    self._set(field, Unread(Refusal(str(reason), reason.line or line)))
            case Command(expression=Node("name", _, "return")):
                self._returned = True
            case Command(line, expression) if _called(expression) == "define_constants":
                for names in INDEX_FUNCTIONS.values():
                    self._define(dict(names), line)
            case Command(expression=expression):
                self._value(expression)  # an unknown function is refused here, by name
                if expression.kind not in ("name", "field", "index"):
                    raise Refusal("this expression is assigned to nothing; correct or remove it")
            case Assign(line, target, value) if _called(value) in INDEX_FUNCTIONS:
                wanted, numbers = names_in(target), INDEX_FUNCTIONS[_called(value)].values()
                if len(wanted) > len(numbers):
                    raise Refusal(f"{_called(value)} returns only {len(numbers)} values")
                self._define(dict(zip(wanted, numbers, strict=False)), line)
            case Assign(_, Node("index") as target, value):
                self._set_part(target, value)
            case Assign(_, target, value):
                self._set(target, self._copy(self._value(value)))

    def _define(self, numbers: dict[str, int], line: int) -> None:
        self._budget.spend(_STRUCT_FIELD_COST * len(numbers))
        for name, number in numbers.items():
            self.variables.fields[name] = scalar(number)
            self.variables.lines[name] = line

    def _set(self, target: Node, value: Value) -> None:
        owner = self._owner(target)
        owner.fields[target.value] = value
        owner.lines[target.value] = target.line

    def _owner(self, target: Node) -> Struct:
        """The struct that holds the target, made if need be."""
        if target.kind == "name":
            if target.value in arithmetic.CONSTANTS:
                raise Refusal(f"{target.value} is a constant; choose another name")
            return self.variables
        if target.kind != "field":
            raise Refusal(f"cannot assign to this; {ADVICE}")
        parent = target.parts[0]
        owner = self._owner(parent).fields.get(parent.value)
        if owner is None or (isinstance(owner, Matrix) and not owner.array.size):
            self._set(parent, owner := Struct())
        if not isinstance(owner, Struct):
            raise Refusal(f"{parent.value} is not a struct, so it has no field {target.value}")
        return owner

    def _set_part(self, target: Node, value: Node) -> None:
        place, *arguments = target.parts
        new = self._array(value)
        if place.value not in self._owner(place).fields:
            self._set(place, Matrix(np.zeros((0, 0)), np.zeros(0, dtype=int)))
        matrix = self._matrix(place)
        subscripts = self._subscripts(matrix.array, arguments)
        if value.kind == "matrix" and not value.parts:
            indexing.delete(matrix, subscripts, self._budget)
        else:
            indexing.store(matrix, subscripts, new, target.line, self._budget)

    def _copy(self, value: Value, depth: int = 0) -> Value:
        """Parts of a matrix are set in place, so no two names may share one."""
        if depth > MAX_NESTING:
            raise TooLarge(f"structs nest past the limit of {MAX_NESTING}")
        if isinstance(value, Matrix):
            self._budget.spend(value.array.size)
            return Matrix(value.array.copy(), value.lines)
        if isinstance(value, Struct):
            self._budget.spend(_STRUCT_FIELD_COST * len(value.fields))
            fields = {name: self._copy(part, depth + 1) for name, part in value.fields.items()}
            return Struct(fields, dict(value.lines))
        return value

    def _value(self, node: Node) -> Value:
        match node.kind:
            case "number":
                return scalar(node.value)
            case "text":
                return str(node.value)
            case "name" | "index":
                return self._named(node)
            case "field":
                owner = self._value(node.parts[0])
                if not isinstance(owner, Struct) or node.value not in owner.fields:
                    raise Refusal(f"the field {node.value} is used before it is set", node.line)
                if isinstance(value := owner.fields[node.value], Unread):
                    raise value.reason
                return value
            case "matrix" if _is_text(node):
                rows = ["".join(part.value for part in row.parts) for row in node.parts]
                return rows[0] if len(rows) == 1 else Cell([[row.rstrip()] for row in rows])
            case "matrix":
                return arithmetic.stacked(list(map(self._matrix_rows, node.parts)), self._budget)
            case "cell":
                return Cell([row for part in node.parts for row in self._cell_rows(part)])
            case "binary" if node.value in ("&&", "||"):
                truths = (arithmetic.is_true(self._array(part)) for part in node.parts)
                return Matrix(np.array([[all(truths) if node.value == "&&" else any(truths)]]))
            case "unary" | "binary" | "range":
                return Matrix(self._operate(node.kind, node.value, node.parts))
        raise Refusal("a bare colon makes sense only as a table's subscript", node.line)

    def _operate(self, kind: str, operator: str, parts: tuple[Node, ...]) -> Array:
        operands = list(map(self._array, parts))
        if kind == "range":
            return arithmetic.whole_range(operands, self._budget)
        if kind == "binary":
            return arithmetic.binary(operator, operands[0], operands[1], self._budget)
        self._budget.spend(operands[0].size)
        return arithmetic.unary(operator, operands[0])

    def _named(self, node: Node) -> Value:
        """A variable, constant or function, with or without subscripts or arguments."""
        base, *arguments = node.parts if node.kind == "index" else (node,)
        if base.kind == "name" and base.value not in self.variables.fields:
            return self._builtin(base, arguments)
        if node.kind == "name":
            return self.variables.fields[node.value]
        matrix = self._matrix(base)
        return indexing.select(matrix, self._subscripts(matrix.array, arguments), self._budget)

    def _builtin(self, base: Node, arguments: list[Node]) -> Value:
        name = base.value
        if name in arithmetic.FUNCTIONS:
            return Matrix(arithmetic.call(name, list(map(self._array, arguments)), self._budget))
        if not arguments and name in arithmetic.CONSTANTS:
            return Matrix(np.array([[arithmetic.CONSTANTS[name]]]))
        if not arguments and name == "end" and self._ends:
            return scalar(self._ends[-1])
        if not arguments and name == "struct":
            return Struct()
        raise Refusal(
            f"{name[:60]} is not a variable set earlier, nor a supported function; "
            f"correct it, or {ADVICE}",
            base.line,
        )

    def _subscripts(self, array: Array, arguments: list[Node]) -> indexing.Subscripts:
        subscripts = []
        for node, extent in zip(arguments, indexing.extents(array, len(arguments)), strict=True):
            self._ends.append(extent)
            subscripts.append(None if node.kind == "all" else self._array(node))
            self._ends.pop()
        return subscripts

    def _matrix_rows(self, node: Node) -> Matrix:
        if isinstance(node.value, Matrix):
            return node.value
        return arithmetic.side_by_side(list(map(self._matrix, node.parts)), node.line, self._budget)

    def _cell_rows(self, node: Node) -> list[list[Value]]:
        if isinstance(node.value, Cell):
            return node.value.rows
        return [list(map(self._value, node.parts))]

    def _matrix(self, node: Node) -> Matrix:
        value = self._value(node)
        if not isinstance(value, Matrix):
            kind = "text" if isinstance(value, str) else f"a {type(value).__name__.lower()}"
            raise Refusal(f"found {kind} where numbers are needed", node.line)
        return value

    def _array(self, node: Node) -> Array:
        return self._matrix(node).array


def _is_text(matrix: Node) -> bool:
    """Whether square brackets hold nothing but quoted text."""
    return bool(matrix.parts) and all(
        row.kind == "row" and all(part.kind == "text" for part in row.parts) for row in matrix.parts
    )


def _called(node: Node) -> str:
    """The name in `name` or `name()`; empty for any other expression."""
    if node.kind == "index" and len(node.parts) == 1:
        node = node.parts[0]
    return str(node.value) if node.kind == "name" else ""
