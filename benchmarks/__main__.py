"""Print the tables of docs/benchmarks.md: all of them, or those named."""

import argparse
import importlib

NAMES = (
    "quantile_process",
    "qrgmm_paper",
    "glam_paper",
    "glam_fitting",
    "accuracy",
    "shapes",
    "categories",
    "spce",
    "real_runs",
    "absurdity",
    "sampling",
    "waiting",
    "hosts",
    "simulators",
    "studies",
    "sensitivity",
    "rare_events",
    "sequential_failure",
    "learning",
    "safe_designs",
    "active_quantiles",
    "surrogate_paper",
    "confidence_paper",
    "scale",
    "catalogues",
    "interruptions",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {unknown.pop()}; choose among {', '.join(NAMES)}")
    for name in names:
        importlib.import_module(f"benchmarks.{name}").run()
