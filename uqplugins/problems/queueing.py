"""A day at a bank with six counters, two classes of customers, and limited patience."""

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.problems.analytic import QRGMM_PAPER
from uqplugins.problems.problem import Problem, uniform
from uqplugins.solvers.compilation import kernel

_COUNTERS, _CLOSING, _CUT = 6, 480.0, 720.0
_ARRIVAL, _PRIORITY, _DEADLINE, _DEPARTURE = range(4)  # What is known of a customer.


@kernel
def _serve_until(
    now: float,
    people: Floats,
    queue: Ints,
    length: int,
    free: float,
    rate: float,
    rng: np.random.Generator,
) -> tuple[int, float]:
    """Advance one counter; return how many still wait there, and when its server is free."""
    for _ in range(length):
        if free > now:
            break
        chosen = -1
        for place in range(length):
            person = people[queue[place]]
            waiting = person[_DEADLINE] > free and person[_DEPARTURE] < 0
            if waiting and (chosen < 0 or person[_PRIORITY] > people[chosen, _PRIORITY]):
                chosen = queue[place]
        if chosen < 0:
            break
        free = max(free, people[chosen, _ARRIVAL]) + rng.exponential() / rate
        people[chosen, _DEPARTURE] = free
    waiting_count = 0
    for place in range(length):
        if people[queue[place], _DEPARTURE] < 0 and people[queue[place], _DEADLINE] > now:
            queue[waiting_count] = queue[place]
            waiting_count += 1
    return waiting_count, free


@kernel
def _day(x: Floats, rng: np.random.Generator, outputs: Floats) -> None:
    count = rng.poisson((x[0] + x[1]) * _CLOSING)
    people, queues = np.empty((count, 4)), np.empty((_COUNTERS, count), np.int64)
    lengths, free, now = np.zeros(_COUNTERS, np.int64), np.zeros(_COUNTERS), 0.0
    for number in range(count + 1):
        # The next of the uniform arrival times that are left; then the end of the day.
        now = (
            _CUT
            if number == count
            else _CLOSING - (_CLOSING - now) * rng.random() ** (1 / (count - number))
        )
        shortest = 0
        for k in range(_COUNTERS):
            lengths[k], free[k] = _serve_until(
                now, people, queues[k], lengths[k], free[k], x[2 + k], rng
            )
            if lengths[k] + (free[k] > now) < lengths[shortest] + (free[shortest] > now):
                shortest = k
        if number < count:
            priority = int(rng.random() * (x[0] + x[1]) < x[1])
            people[number, _ARRIVAL], people[number, _PRIORITY] = now, priority
            people[number, _DEADLINE], people[number, _DEPARTURE] = (
                now + rng.standard_gamma(x[8 + priority]),
                -1.0,
            )
            queues[shortest, lengths[shortest]] = number
            lengths[shortest] += 1
    _tally(people, outputs)


@kernel
def _tally(people: Floats, outputs: Floats) -> None:
    counts = np.zeros(2)
    for person in people:
        kind, left = int(person[_PRIORITY]), person[_DEPARTURE] < 0
        end = min(person[_DEADLINE] if left else person[_DEPARTURE], _CUT)
        counts[kind] += 1
        outputs[2 * kind] += end - person[_ARRIVAL]
        outputs[2 * kind + 1] += left
        outputs[4] = max(outputs[4], end - _CLOSING)
    for k in range(4):
        outputs[k] /= max(counts[k // 2], 1.0)


def _days(X: Floats, rng: np.random.Generator) -> Floats:
    if np.any(X <= 0) or np.any(X[:, :2] > 20):
        raise ValueError(
            "The bank's rates and patiences must be positive, and arrivals at most 20."
        )
    outputs = np.zeros((len(X), 5))
    for x, row in zip(np.array(X, order="C"), outputs, strict=True):
        _day(x, rng, row)
    return outputs


bank = Problem(
    "bank",
    QRGMM_PAPER,
    {"ordinary arrivals": uniform(0.2, 1), "priority arrivals": uniform(0.1, 0.2)}
    | {f"service {k + 1}": uniform(0.05, 0.1) for k in range(_COUNTERS)}
    | {"ordinary patience": uniform(15, 20), "priority patience": uniform(10, 15)},
    _days,
    outputs=("ordinary time", "ordinary leavers", "priority time", "priority leavers", "overtime"),
)
