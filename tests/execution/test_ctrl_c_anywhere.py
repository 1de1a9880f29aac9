"""Ctrl-C at each line of the journal's code in turn: the study must always resume."""

import linecache
import sys

import numpy as np

import uqplugins as uq
from uqplugins.execution.journals import journal

POINTS = np.array([1.0, 2.0])
MOST_LINES = 2000


def interrupted_at(line_count, simulator, path):
    """Run a study until the journal has executed so many lines. Tell whether it got that far."""
    remaining = line_count

    def trace(frame, event, _):
        nonlocal remaining
        # Interrupted in `close`, the journal stays locked until it is collected.
        if frame.f_code.co_filename != journal.__file__ or frame.f_code.co_name == "close":
            return None
        # Python acts on no signal at `try` or `with`, where an error would leave a lock held.
        line = linecache.getline(journal.__file__, frame.f_lineno).strip()
        if event == "line" and not line.startswith(("try:", "with ")):
            remaining -= 1
            if remaining == 0:
                raise KeyboardInterrupt
        return trace

    tracer = sys.gettrace()
    sys.settrace(trace)
    try:
        uq.run(simulator, POINTS, journal=path, vectorized=False, progress=False)
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(tracer)
    return False


def test_no_run_is_made_twice_wherever_the_journal_is_interrupted(tmp_path):
    made = []

    def simulator(x):
        made.append(x[0])
        return 10 * x[0]

    for line_count in range(1, MOST_LINES):
        made.clear()
        path = tmp_path / f"{line_count}.csv"
        if not interrupted_at(line_count, simulator, path):
            break
        y = uq.run(simulator, POINTS, journal=path, vectorized=False, progress=False)
        assert (made, y.tolist()) == ([1, 2], [10, 20]), line_count
    assert 100 < line_count < MOST_LINES - 1
