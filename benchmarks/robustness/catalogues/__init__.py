"""Every distribution class of the three hosts, as an input law: accepted, refused, or wrong."""

import multiprocessing
import warnings
from collections.abc import Callable
from importlib import metadata
from typing import Any, NamedTuple

import uqplugins as uq
from benchmarks.harness.sizes import some
from benchmarks.harness.tables import Rows, table
from benchmarks.robustness.catalogues.examples import CATALOGUES
from benchmarks.robustness.catalogues.trial import try_law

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


@table("Host", "Laws", "Accepted", "The others", over="One law of each class")
def verdicts() -> Rows:
    """Yield each host's count of accepted laws, and what became of the others."""
    outcome_of(CATALOGUES["scipy"]()["gamma"])  # Loads the kernels once for all the processes.
    for host, examples in some(CATALOGUES.items()):
        outcomes = {name: outcome_in_time(build) for name, build in some(examples().items())}
        others = {name: each for name, each in outcomes.items() if each.verdict != "accepted"}
        for name, outcome in others.items():
            print(name, *outcome)
        fates = "; ".join(f"`{name}`: {outcome.verdict}" for name, outcome in others.items())
        version = metadata.version(host.lower())
        yield [f"{host} {version}", len(outcomes), len(outcomes) - len(others), fates]
