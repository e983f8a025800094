"""Flags that a module's values raise by themselves, without the reference."""

import math

import numpy as np

from certification.text import _
from routeb.judging.flags.catalogue import Signs
from routeb.judging.module_rows import Rows
from routeb.judging.registers import NAMES, PLACES, Integers, spell

LEAST_STEPS = 10
DIFFERENCES_PERCENT = 20
LEAST_EVEN_PAIRS = 30
EVEN_PERCENT = 85
EVEN_STEP_DIGITS = 10  # A smaller step, in units of the last digit, is even merely through rounding.


def value_flags(rows: Rows, tolerance: int) -> Signs:
    values = rows.registers.millionths
    steps = values[:, 1:] - values[:, :-1]
    yield from _falls(steps, rows)
    units = [_last_digit(register) for register in values]
    yield from _even_steps(steps, rows.minute, units)
    for name, unit, register_steps in zip(NAMES, units, steps, strict=True):
        if unit > tolerance and np.count_nonzero(register_steps) >= LEAST_STEPS:
            message = _("{register} moves in steps of {step}, but the tolerance is {tolerance}.")
            yield "coarse", message.of(register=name, step=spell(unit), tolerance=spell(tolerance))
            break


def _falls(steps: Integers, rows: Rows) -> Signs:
    falls = steps.min(axis=0, initial=0) < 0
    if not (count := int(np.count_nonzero(falls))):
        return
    first = int(falls.argmax())
    message = _("A register falls in {count} of {steps} steps, first from {before} to {after}.")
    before, after = (";".join(rows.registers.spelled(row)) for row in (first, first + 1))
    yield "steps-backwards", message.of(count=count, steps=len(falls), before=before, after=after)
    if len(falls) >= LEAST_STEPS and count * 100 >= DIFFERENCES_PERCENT * len(falls):
        message = _("The values fall in {count} of {steps} steps, as each minute's energy would. Send the registers.")
        yield "differences", message.of(count=count, steps=len(falls))


def _even_steps(steps: Integers, minutes: Integers, units: list[int]) -> Signs:
    """Values drawn on a straight line between real reads have equal steps, give or take the last digit."""
    if len(minutes) <= LEAST_EVEN_PAIRS:
        return
    consecutive = minutes[2:] - minutes[:-2] == 2
    for name, unit, step in zip(NAMES, units, steps, strict=True):
        telling = consecutive & (step[1:] >= EVEN_STEP_DIGITS * unit)
        if (pairs := int(np.count_nonzero(telling))) >= LEAST_EVEN_PAIRS:
            even = int(np.count_nonzero(telling & (np.abs(step[1:] - step[:-1]) <= unit)))
            if even * 100 >= EVEN_PERCENT * pairs:
                message = _("{even} of {steps} steps of {register} equal the one before, as if they were calculated.")
                yield "even-steps", message.of(even=even, steps=pairs, register=name)
                return


def _last_digit(register: Integers) -> int:
    """The largest power of ten, in millionths, that divides every value."""
    unit, common = 10 ** (PLACES + 3), math.gcd(*register[:8].tolist())
    # The first few values nearly always settle it, and then one pass confirms.
    while unit > 1 and (common % unit or (register // unit * unit != register).any()):
        unit //= 10
    return unit
