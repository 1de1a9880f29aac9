"""The loop that spends a budget of runs: a strategy proposes points, they are run, and it updates.

The strategy knows the goal, and nothing of how runs are made. The runner knows the simulator, the
workers and the *journal*, the file of finished runs, and nothing of the goal.

A resumed study goes through its rounds again, with the outputs read from the journal. If the
strategy then wants other points than the journal has, or would stop short of its end, the journal
wins: the strategy gets all its remaining runs at once, and goes on from there.
"""

from typing import NamedTuple, Protocol

from uqplugins.aliases import Floats, Ints
from uqplugins.execution.runner import Runner


class Batch(NamedTuple):
    """The runs that were really made in one round."""

    X: Floats  # Inputs (n, d).
    y: Floats  # Outputs (n,), or (n, k) if there are several. NaN where a run failed.
    numbers: Ints  # The runs' numbers (n,). A gap is a run that a journal lacks.
    as_proposed: bool  # If false, they are a journal's, at any points and in any number.


class Strategy(Protocol):
    """Chooses the runs of a study, round by round.

    For a journal to replay, its choices must follow from the runner's seed and the runs alone.
    """

    def propose(self, left: int) -> Floats | None:
        """Return the next points (n, d), with ``1 <= n <= left``, or None to stop.

        It is also asked when ``left`` is zero, and must then stop.
        """

    def update(self, batch: Batch) -> None:
        """Learn from the runs that followed the last proposal, even if that was to stop.

        At most once in a study, the batch is not ``as_proposed``. The next resumption will find
        the later runs in that batch too. To give the same answer then, a strategy must from there
        on draw its conclusion from the runs alone, and not from the rounds in which they came.
        """


def spend_budget(strategy: Strategy, runner: Runner) -> None:
    """Make the runs that ``strategy`` asks for, within the budget of an open ``runner``.

    Raises
    ------
    RunError
        If runs failed, once the rest of their round has finished or been given up; unless the
        runner survives failures.
    """
    for _ in range(runner.left + 1):  # Each round but the last takes at least one run.
        points = strategy.propose(runner.left)
        if points is not None and not 1 <= len(points) <= runner.left:
            raise RuntimeError(f"{len(points)} runs were proposed, with {runner.left} left.")

        as_proposed = runner.journal_agrees(points)
        if not as_proposed:
            rows = runner.take_journal()
        elif points is None:
            return
        else:
            rows = runner.run(points)

        table = runner.table
        strategy.update(Batch(table.X[rows], table.y[rows], table.numbers[rows], as_proposed))
