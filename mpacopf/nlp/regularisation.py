"""The primal regularisation: the multiple of the identity that is added to the Hessian."""

from dataclasses import dataclass

COST_ACCURACY = 3e-7  # relative: what the last barrier may add, or a saddle may hide
_LEAST_CURVATURE, _LEAST_REGULARISATION = 1e-6, 1e-9
_PER_VIOLATION, _LARGEST_FLOOR, _FLOOR_MEMORY = 10.0, 1e-2, 0.3


def negligible_curvature(cost: float, scale: float) -> float:
    """A point that needs no more regularisation is a minimum: a unit step gains next to nothing.

    `scale` is that of the multipliers.
    """
    return max(COST_ACCURACY * abs(cost), _LEAST_CURVATURE * scale)


@dataclass
class Regularisation:
    """Its present value, and what the last factorisations took."""

    value: float = 0.0
    last_nonzero: float = 0.0
    was_raised: bool = False
    least: float = 0.0
    streak: int = 0  # factorisations in a row that needed one

    def candidates(self) -> list[float]:
        """Zero is worth a factorisation only if the last value was not a narrow escape."""
        last = max(self.last_nonzero / 3, _LEAST_REGULARISATION)
        first, growth = (last, 6.0) if self.last_nonzero else (1e-4, 30.0)
        rising = [delta for k in range(28) if (delta := first * growth**k) < 1e12]
        return [self.least] * (not self.was_raised) + [max(delta, self.least) for delta in rising]

    def follow(self, violation: float) -> None:
        """Levenberg and Marquardt's rule, for a program whose solution is far from unique.

        The mean violation shows how much too long the last step was.
        """
        least = max(min(_PER_VIOLATION * violation, _LARGEST_FLOOR), _FLOOR_MEMORY * self.least)
        self.least = least if least > _LEAST_REGULARISATION else 0.0

    def settle(self, value: float) -> None:
        self.streak = self.streak + 1 if value else 0
        self.was_raised = value > self.last_nonzero
        self.value, self.last_nonzero = value, value or self.last_nonzero
