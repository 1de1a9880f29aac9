"""A day at a bank with six counters, two classes of customers, and limited patience.

Times are in minutes, and rates are for one minute. The rules are:

- The day starts empty. Ordinary and priority customers arrive in two Poisson streams until closing
  time. Those inside are still served, until the day is cut off four hours later.
- Each counter has its own queue. A customer joins the one with the fewest people, waiting or being
  served, the first such on a tie, and stays there.
- Priority customers pass ordinary ones in the queue, but interrupt no service. A service lasts an
  exponential time, at its counter's rate.
- A customer's patience is gamma, with the shape of their class and scale 1. One whose service has
  not begun by then leaves.

The outputs are, for each class, the mean time in the bank (leavers included) and the share who
leave; and the overtime, from closing to the last departure.

It is a test case of Hong, Hou, Zhang and Zhang (the QRGMM paper). A ``kernel`` is a compiled
function, and so the state of a day is kept in plain arrays.
"""

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.problems.analytic import QRGMM_PAPER
from uqplugins.problems.problem import Problem, uniform
from uqplugins.solvers.compilation import kernel

_COUNTERS = 6
_CLOSING_TIME = 480.0
_CUT_OFF_TIME = 720.0
_MOST_ARRIVALS = 20  # A bound on a class's rate, and so on the work of one day.

# The classes of customers. The higher is served first.
_ORDINARY = 0
_PRIORITY = 1
_CLASSES = 2

# Where each group of inputs starts in a point. A group has one input a class, or one a counter.
_ARRIVAL_RATES = 0
_SERVICE_RATES = _ARRIVAL_RATES + _CLASSES
_PATIENCE_SHAPES = _SERVICE_RATES + _COUNTERS

# The columns of the table of a day's customers, which has one a row, in the order of arrival.
_ARRIVAL = 0
_CLASS = 1
_DEADLINE = 2  # When their patience ends.
_SERVICE_END = 3  # _UNSERVED, until their service begins.
_COLUMNS = 4

_UNSERVED = -1.0
_NOBODY = -1
_OUTPUTS = ("ordinary time", "ordinary leavers", "priority time", "priority leavers", "overtime")


@kernel
def _is_waiting(customers: Floats, customer: int, time: float) -> bool:
    """Tell whether a customer is unserved, and still patient at this time."""
    is_unserved = customers[customer, _SERVICE_END] == _UNSERVED
    return is_unserved and customers[customer, _DEADLINE] > time


@kernel
def _next_to_serve(customers: Floats, queue: Ints, length: int, time: float) -> int:
    """Return the first of the highest class who waits in ``queue[:length]``, or ``_NOBODY``."""
    chosen = _NOBODY
    for place in range(length):
        customer = queue[place]
        if not _is_waiting(customers, customer, time):
            continue
        if chosen == _NOBODY or customers[customer, _CLASS] > customers[chosen, _CLASS]:
            chosen = customer
    return chosen


@kernel
def _serve_until(
    now: float,
    customers: Floats,
    queue: Ints,
    length: int,
    free_at: float,
    rate: float,
    rng: np.random.Generator,
) -> float:
    """Begin every service at one counter that is due by ``now``; return when it is next free.

    ``queue[:length]`` holds its waiting customers, ``free_at`` is when its last service ends, and
    ``rate`` is its rate of service. Each customer who is served gets a ``_SERVICE_END``.
    """
    for _ in range(length):
        if free_at > now:
            break
        customer = _next_to_serve(customers, queue, length, free_at)
        if customer == _NOBODY:
            break
        start = max(free_at, customers[customer, _ARRIVAL])
        free_at = start + rng.exponential() / rate
        customers[customer, _SERVICE_END] = free_at
    return free_at


@kernel
def _prune_queue(now: float, customers: Floats, queue: Ints, length: int) -> int:
    """Remove from ``queue[:length]`` those who no longer wait, and return its new length."""
    kept = 0
    for place in range(length):
        if _is_waiting(customers, queue[place], now):
            queue[kept] = queue[place]
            kept += 1
    return kept


@kernel
def _least_busy(now: float, lengths: Ints, free_at: Floats) -> int:
    """Return the first of the counters that have the fewest people, waiting or being served."""
    best = 0
    fewest = np.inf
    for counter in range(_COUNTERS):
        being_served = 1 if free_at[counter] > now else 0
        people = lengths[counter] + being_served
        if people < fewest:
            best = counter
            fewest = people
    return best


@kernel
def _next_arrival(now: float, still_to_come: int, rng: np.random.Generator) -> float:
    """Draw the earliest of ``m = still_to_come`` times that are uniform from now until closing.

    The share of that span which is left after it is the largest of ``m`` uniforms, ``U^(1 / m)``.
    """
    share_left = rng.random() ** (1 / still_to_come)
    return _CLOSING_TIME - (_CLOSING_TIME - now) * share_left


@kernel
def _day(x: Floats, rng: np.random.Generator, outputs: Floats) -> None:
    """Simulate one day at the point ``x``, from arrival to arrival, and fill its ``outputs``.

    Together the two streams are one Poisson stream. Given their count, its arrivals are uniform
    over the opening hours, and each is of a class with a probability in proportion to its rate.
    """
    priority_rate = x[_ARRIVAL_RATES + _PRIORITY]
    total_rate = x[_ARRIVAL_RATES + _ORDINARY] + priority_rate
    count = rng.poisson(total_rate * _CLOSING_TIME)
    customers = np.empty((count, _COLUMNS))
    queues = np.empty((_COUNTERS, count), np.int64)  # Rows of customers, as far as ``lengths``.
    lengths = np.zeros(_COUNTERS, np.int64)
    free_at = np.zeros(_COUNTERS)
    now = 0.0
    for customer in range(count):
        now = _next_arrival(now, count - customer, rng)
        for k in range(_COUNTERS):  # Bring each counter up to now, before the newcomer chooses.
            rate = x[_SERVICE_RATES + k]
            queue = queues[k]
            if free_at[k] <= now:  # Most counters are still busy, and need no call.
                free_at[k] = _serve_until(now, customers, queue, lengths[k], free_at[k], rate, rng)
            lengths[k] = _prune_queue(now, customers, queue, lengths[k])

        kind = _PRIORITY if rng.random() * total_rate < priority_rate else _ORDINARY
        customers[customer, _ARRIVAL] = now
        customers[customer, _CLASS] = kind
        customers[customer, _DEADLINE] = now + rng.standard_gamma(x[_PATIENCE_SHAPES + kind])
        customers[customer, _SERVICE_END] = _UNSERVED
        counter = _least_busy(now, lengths, free_at)
        queues[counter, lengths[counter]] = customer
        lengths[counter] += 1

    for k in range(_COUNTERS):  # After the last arrival, serve those who still wait.
        rate = x[_SERVICE_RATES + k]
        _serve_until(_CUT_OFF_TIME, customers, queues[k], lengths[k], free_at[k], rate, rng)
    _summarise(customers, outputs)


@kernel
def _summarise(customers: Floats, outputs: Floats) -> None:
    """Fill a finished day's ``outputs``, in the order of ``_OUTPUTS``."""
    counts = np.zeros(_CLASSES)
    total_times = np.zeros(_CLASSES)
    leavers = np.zeros(_CLASSES)
    overtime = 0.0
    for customer in customers:
        kind = int(customer[_CLASS])
        departure = customer[_SERVICE_END]
        if departure == _UNSERVED:
            departure = customer[_DEADLINE]
            leavers[kind] += 1
        departure = min(departure, _CUT_OFF_TIME)
        counts[kind] += 1
        total_times[kind] += departure - customer[_ARRIVAL]
        overtime = max(overtime, departure - _CLOSING_TIME)
    for kind in range(_CLASSES):
        count = max(counts[kind], 1.0)  # A class of which no one came gets zeros.
        outputs[2 * kind] = total_times[kind] / count
        outputs[2 * kind + 1] = leavers[kind] / count
    outputs[-1] = overtime


def _days(X: Floats, rng: np.random.Generator) -> Floats:
    """Return the outputs of one day at each row of ``X``."""
    arrival_rates = X[:, _ARRIVAL_RATES:_SERVICE_RATES]
    if np.any(X <= 0) or np.any(arrival_rates > _MOST_ARRIVALS):
        raise ValueError(
            "The bank's rates and patiences must be positive, and arrivals at most 20."
        )
    Y = np.empty((len(X), len(_OUTPUTS)))
    for x, outputs in zip(np.array(X, order="C"), Y, strict=True):
        _day(x, rng, outputs)
    return Y


bank = Problem(
    "bank",
    QRGMM_PAPER,
    {
        "ordinary arrivals": uniform(0.2, 1),
        "priority arrivals": uniform(0.1, 0.2),
        **{f"service {k + 1}": uniform(0.05, 0.1) for k in range(_COUNTERS)},
        "ordinary patience": uniform(15, 20),
        "priority patience": uniform(10, 15),
    },
    _days,
    outputs=_OUTPUTS,
)
