"""The account of a fit that an emulator prints.

A fit's ``chain`` has one *link* for each output: its law given the inputs, and also given the
earlier outputs if the chain is ``dependent``.
"""

from uqplugins.emulators.core.categories.known_levels import describe_categories
from uqplugins.emulators.core.chain.fitting import earlier_names
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.report import Report, Table, report


def summarise(fitted: FittedModel, emulator_title: str) -> Report:
    """Return a table of what was fitted for each output, and then the fit's notes."""
    rows = [("runs", f"{len(fitted.runs):,}"), *describe_categories(fitted.runs)]
    for output in range(len(fitted.output_names)):
        rows += _rows_of_output(fitted, output)
    rows.append(("converged", "yes" if fitted.chain.converged else "NO"))
    outputs = ", ".join(fitted.output_names)
    inputs = ", ".join(fitted.input_names)
    return report(f"{emulator_title} of {outputs} given {inputs}", [Table(rows), *fitted.notes])


def _rows_of_output(fitted: FittedModel, output: int) -> list[tuple[str, str]]:
    """Return the rows (label, text) by which one output's fitted law describes itself."""
    name = fitted.output_names[output]
    earlier = earlier_names(fitted.chain, fitted.runs, output)
    rows = fitted.chain.links[output].describe(fitted.input_names + earlier, name)
    if len(fitted.output_names) == 1:
        return rows
    heading = f"{name}, given also {', '.join(earlier)}" if earlier else name
    return [("output", heading), *rows]
