"""Measure the manual's tables, store the results, and write them into its pages."""

import argparse
import multiprocessing
import os
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor

_QUICK_WORKERS = 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help="tables, modules or groups; by default, all")
    parser.add_argument("--stale", action="store_true", help="only those older than the library")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--list", action="store_true", help="name the tables, and measure none")
    mode.add_argument("--write", action="store_true", help="only write the stored results")
    mode.add_argument("--quick", action="store_true", help="tiny sizes; nothing is stored")
    return parser


def _chosen(parser: argparse.ArgumentParser, options: argparse.Namespace) -> list[str]:
    from benchmarks.harness.results import stored_results
    from benchmarks.harness.tables import GROUPS, all_tables

    known = all_tables()
    names: list[str] = []
    for wanted in options.names or GROUPS:
        found = [name for name in known if f"{name}.".startswith(f"{wanted}.")]
        if not found:
            parser.error(f"no table, module or group is called {wanted}; see --list")
        names += found
    fresh = {name for name, result in stored_results().items() if not result.is_stale}
    return [name for name in dict.fromkeys(names) if not (options.stale and name in fresh)]


def _run(name: str) -> bool:
    """Measure one table, and tell whether all went well. A failure does not stop the others."""
    from benchmarks.harness.manual import write_manual
    from benchmarks.harness.places import UnavailableError
    from benchmarks.harness.results import measure
    from benchmarks.harness.sizes import QUICK
    from benchmarks.harness.tables import all_tables

    start = time.perf_counter()
    try:
        result = measure(all_tables()[name])
    except UnavailableError as error:
        print(f"{name} is skipped: {error}.", flush=True)
        return True
    except Exception:
        print(f"{name} failed.\n{traceback.format_exc()}", file=sys.stderr, flush=True)
        return False
    print(f"{name} took {time.perf_counter() - start:.1f} s.", flush=True)
    if not QUICK:
        print(f"\n{result.markdown()}", flush=True)
        result.save()
        write_manual()
    return True


def main() -> int:
    """Do as the command line says, and return the exit status."""
    parser = _parser()
    options = parser.parse_args()
    # The benchmarks read the mode as they are imported, and so are imported after this.
    if options.quick:
        os.environ["UQPLUGINS_QUICK_BENCHMARKS"] = "1"
    from benchmarks.harness.manual import write_manual
    from benchmarks.harness.results import loaded_code

    loaded_code()
    names = _chosen(parser, options)
    if options.list:
        print(*names, sep="\n")
        return 0
    if options.write:
        write_manual()
        return 0
    if options.quick:
        with ProcessPoolExecutor(_QUICK_WORKERS, multiprocessing.get_context("fork")) as pool:
            went_well = list(pool.map(_run, names))
    else:
        went_well = list(map(_run, names))
    return 0 if all(went_well) else 1


if __name__ == "__main__":
    sys.exit(main())
