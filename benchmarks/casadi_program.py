"""A sparse nonlinear program for casadi's Ipopt. It knows nothing of power.

The program is a linear part plus many copies of a few small functions. casadi differentiates each
small function once, and the copies are summed into an exact sparse Jacobian and Hessian, so large
models build quickly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from mpacopf.acopf.layout import midpoint
from mpacopf.arrays import Floats, Ints

SmallFunction = Callable[[list[Any], list[Any]], list[Any]]  # of some variables and some data
Entries = tuple[Ints, Ints, Any]  # rows, columns, and a casadi column of values


@dataclass(frozen=True)
class Copies:
    """Copy c adds function(x[columns[:, c]], data[:, c]) to the rows `rows[:, c]`."""

    function: SmallFunction
    rows: Ints
    columns: Ints
    data: Floats

    def terms(self, x: Any, multipliers: Any) -> tuple[Entries, Entries, Entries]:
        """The values, the Jacobian, and the upper triangle of the Hessian of the Lagrangian."""
        symbols = [ca.SX.sym("s", len(table)) for table in (self.columns, self.data, self.rows)]
        u, data, weights = symbols
        value = ca.vertcat(*self.function(ca.vertsplit(u), ca.vertsplit(data)))
        jacobian, hessian = ca.jacobian(value, u), ca.triu(ca.hessian(ca.dot(weights, value), u)[0])
        vectors = [
            [x.nz[columns.tolist()] for columns in self.columns],
            [ca.MX(ca.DM(values.tolist())) for values in self.data],
            [ca.vec(multipliers.nz[rows.tolist()]) for rows in self.rows],
        ]

        def of_all_copies(result: Any) -> Any:
            return _elementwise(ca.Function("copy", symbols, [ca.cse(result)]), vectors)

        row, column = jacobian.sparsity().get_triplet()
        one, other = (self.columns[side] for side in hessian.sparsity().get_triplet())
        return (
            (self.rows, np.zeros_like(self.rows), of_all_copies(value)),
            (self.rows[row], self.columns[column], of_all_copies(jacobian)),
            (np.minimum(one, other), np.maximum(one, other), of_all_copies(hessian)),
        )


def _elementwise(function: Any, vectors: list[list[Any]]) -> Any:
    """Replay a scalar function on whole vectors, and stack the nonzeros of its result.

    Each instruction becomes one loop in C, which is faster than casadi's `map` of the function.
    """
    work: dict[int, Any] = {}
    results = [ca.MX(0, 1)] * function.nnz_out()
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        source, target = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_INPUT:
            work[target[0]] = vectors[source[0]][source[1]]
        elif operation == ca.OP_OUTPUT:
            value = work[source[0]]
            results[target[1]] = ca.repmat(value, vectors[0][0].numel() // value.numel())
        elif operation == ca.OP_CONST:
            work[target[0]] = ca.MX(function.instruction_constant(k))
        else:
            apply = ca.MX.unary if len(source) == 1 else ca.MX.binary
            work[target[0]] = apply(operation, *(work[slot] for slot in source))
    return ca.densify(ca.vertcat(*results))


class Program:
    """Bounds and data broadcast over the periods."""

    def __init__(self, periods: int) -> None:
        self.periods = periods
        self.start = np.empty(0)
        self._row_count = 0
        self._bounds: dict[str, list[Floats]] = {"lbx": [], "ubx": [], "lbg": [], "ubg": []}
        self._linear: list[Any] = []
        self._constraints: list[Copies] = []
        self._costs: list[Copies] = []

    def variables(self, lower: Any, upper: Any, start: Any = None) -> Ints:
        start = midpoint(lower, upper) if start is None else start
        lower, upper, start, _ = np.broadcast_arrays(lower, upper, start, [[0]] * self.periods)
        self._bounds["lbx"].append(lower.ravel())
        self._bounds["ubx"].append(upper.ravel())
        self.start = np.append(self.start, start)
        return np.arange(self.start.size - start.size, self.start.size).reshape(start.shape)

    def rows(self, lower: Any, upper: Any, periods: int | None = None) -> Ints:
        lower, upper, _ = np.broadcast_arrays(lower, upper, [[0]] * (periods or self.periods))
        self._bounds["lbg"].append(lower.ravel())
        self._bounds["ubg"].append(upper.ravel())
        self._row_count += lower.size
        return np.arange(self._row_count - lower.size, self._row_count).reshape(lower.shape)

    def linear(self, rows: Ints, columns: Ints, coefficients: Any) -> None:
        self._linear.append([a.ravel() for a in np.broadcast_arrays(rows, columns, coefficients)])

    def nonlinear(
        self, function: SmallFunction, rows: list[Ints], columns: list[Ints], data: list[Any]
    ) -> None:
        self._constraints += _copies(function, rows, columns, data)

    def cost(self, function: SmallFunction, columns: list[Ints], data: list[Any]) -> None:
        self._costs += _copies(function, [np.zeros_like(columns[0])], columns, data)

    def arguments(self) -> dict[str, Any]:
        bounds = {name: ca.DM(np.concatenate(parts)) for name, parts in self._bounds.items()}
        return bounds | {"x0": ca.DM(self.start)}

    def solver(self, time_limit: float | None = None, matched: bool = False) -> Any:
        n, m = self.start.size, self._row_count
        x, p = ca.MX.sym("x", n), ca.MX.sym("p", 0)
        sigma, multipliers = ca.MX.sym("sigma"), ca.MX.sym("multipliers", m)
        costs = [copies.terms(x, sigma) for copies in self._costs]
        constraints = [copies.terms(x, multipliers) for copies in self._constraints]
        rows, columns, coefficients = map(np.concatenate, zip(*self._linear, strict=True))
        linear = (rows, columns, ca.MX(ca.DM(coefficients.tolist())))
        products = (rows, np.zeros_like(rows), linear[2] * x.nz[columns.tolist()])

        f = ca.densify(_assemble([terms[0] for terms in costs], 1, 1))
        g = ca.densify(_assemble([products, *(terms[0] for terms in constraints)], m, 1))
        gradient = ca.densify(_assemble([terms[1] for terms in costs], 1, n).T)
        jacobian = _assemble([linear, *(terms[1] for terms in constraints)], m, n)
        hessian = _assemble([terms[2] for terms in costs + constraints], n, n)

        # Ipopt scales the steepest cost to 100, so these are the native solver's tolerances.
        ipopt = {"tol": 1e-6, "constr_viol_tol": 1e-8} if matched else {"tol": 1e-8}
        ipopt |= {"linear_solver": "mumps", "print_level": 0, "sb": "yes"}
        if time_limit is not None:
            ipopt["max_wall_time"] = time_limit
        options = {
            # Ipopt reads only the second result of these two, so the first is left empty.
            "grad_f": ca.Function("nlp_grad_f", [x, p], [ca.MX(1, 1), gradient]),
            "jac_g": ca.Function("nlp_jac_g", [x, p], [ca.MX(m, 1), jacobian]),
            "hess_lag": ca.Function("nlp_hess_l", [x, p, sigma, multipliers], [hessian]),
            "no_nlp_grad": True,
            "calc_lam_p": False,
            "record_time": True,
            "print_time": False,
            "ipopt": ipopt,
        }
        return ca.nlpsol("acopf", "ipopt", {"x": x, "f": f, "g": g}, options)


def _copies(
    function: SmallFunction, rows: list[Ints], columns: list[Ints], data: list[Any]
) -> list[Copies]:
    def table(arrays: list[Any]) -> Any:
        return np.array([np.broadcast_to(a, columns[0].shape).ravel() for a in arrays])

    return [Copies(function, table(rows), table(columns), table(data))] if columns[0].size else []


def _assemble(entries: list[Entries], height: int, width: int) -> Any:
    """The sparse matrix of the entries, where those in the same place add up."""
    entries = [part for part in entries if part[0].size]
    if not entries:
        return ca.MX(height, width)
    keys = np.concatenate([(c.astype(np.int64) * height + r).ravel() for r, c, _ in entries])
    places, place_of_entry = np.unique(keys, return_inverse=True)
    column_starts = np.searchsorted(places // height, np.arange(width + 1))
    pattern = ca.Sparsity(height, width, column_starts.tolist(), (places % height).tolist())
    adder = ca.Sparsity(len(places), len(keys), list(range(len(keys) + 1)), place_of_entry.tolist())
    values = ca.vertcat(*(values for _, _, values in entries))
    sums = ca.mac(ca.MX.ones(adder), values, ca.MX.zeros(len(places)))
    return ca.sparsity_cast(sums, pattern)
