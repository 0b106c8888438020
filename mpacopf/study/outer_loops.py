"""The list of outer loops."""

from mpacopf.inputs.settings.schema import Settings
from mpacopf.study.commit import COMMIT, SECURED_TRIALS
from mpacopf.study.controls import CONTROLS
from mpacopf.study.exclusive import EXCLUSIVE
from mpacopf.study.outer_loop import OuterLoop
from mpacopf.study.soft_limits import HARD_LIMITS_FIRST

# After each solve they are asked in this order, and the first that revises has it solved again.
OUTER_LOOPS = [
    COMMIT,
    EXCLUSIVE,
    CONTROLS,
    HARD_LIMITS_FIRST,
]


def loops_of(settings: Settings) -> list[OuterLoop]:
    loops = [loop for loop in OUTER_LOOPS if loop.is_asked_for(settings)]
    if settings.security.contingencies:  # last, so that it screens the point that is written
        from mpacopf.study.secure import secure_loop

        loops.append(secure_loop(settings))
        loops += [SECURED_TRIALS] if SECURED_TRIALS.is_asked_for(settings) else []
    return loops
