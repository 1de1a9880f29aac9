"""Every distribution class of the three hosts, as an input law: accepted, refused, or wrong."""

import multiprocessing
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import uqplugins as uq
from benchmarks.catalogues.examples import CATALOGUES
from benchmarks.catalogues.trial import try_law
from benchmarks.measuring import print_table

PATIENCE = 900  # Seconds for one law. The hosts invert some of them by nested integrals.


class Outcome(NamedTuple):
    """What became of a law: "accepted", "warned", "refused", "wrong" or "too slow"; and why."""

    verdict: str
    message: str = ""


def outcome_of(build: Callable[[], Any]) -> Outcome:
    """Try a law here. A refusal or a warning counts only if it names the law's class."""
    law = build()
    name = getattr(getattr(law, "dist", None), "name", type(law).__name__)
    try:
        with warnings.catch_warnings(action="error", category=uq.UQWarning):
            try_law(law)
    except Exception as error:
        is_named = isinstance(error, ValueError | uq.UQWarning) and name in str(error)
        verdict = "warned" if isinstance(error, uq.UQWarning) else "refused"
        return Outcome(verdict if is_named else "wrong", f"{error!r:.200}")
    return Outcome("accepted")


def outcome_in_time(build: Callable[[], Any]) -> Outcome:
    """Try a law in a process of its own, since a host may take hours or crash."""
    context = multiprocessing.get_context("fork")
    answer, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(outcome_of(build)))
    process.start()
    sender.close()
    try:
        return answer.recv() if answer.poll(PATIENCE) else Outcome("too slow")
    except EOFError:
        return Outcome("wrong", "the process died")
    finally:
        process.kill()
        process.join()


def rows() -> Iterator[list[Any]]:
    """Yield a row for each law that is not accepted, and each host's count of the others."""
    outcome_of(CATALOGUES["scipy"]()["gamma"])  # Loads the kernels once for all the processes.
    for host, examples in CATALOGUES.items():
        seconds = {}
        for name, build in examples().items():
            start = time.perf_counter()
            outcome = outcome_in_time(build)
            if outcome.verdict == "accepted":
                seconds[name] = time.perf_counter() - start
            else:
                yield [host, name, *outcome]
        slowest = max(seconds, key=seconds.__getitem__)
        remark = f"The slowest is {slowest}, with {seconds[slowest]:.0f} s"
        yield [host, f"{len(seconds)} of {len(examples())}", "accepted", remark]


def run() -> None:
    """Print the table."""
    print_table("The hosts' catalogues of laws", ["Host", "Law", "Verdict", "Message"], rows())
