"""Exact linear quantile regression at many levels, by a long-step simplex.

The formulas are in ``docs/methods/quantile-process.md``. From the outside in:

- `process` checks the input, and accepts a fit only with a small duality gap;
- `standardising` restates the regression in units where every tolerance is absolute;
- `sweep` extends the `path` of solutions, on a pool of the rows that a `tube` of fits can cross;
- `few_rows` does so for a small regression, on all its rows;
- `level` solves one level, on a narrower `band` of rows; `screening` cuts pools and bands;
- `simplex` pivots from one `vertex` to the next, as far as its `line_search` says;
- `rows` and `masks` hold the data, and the arithmetic on them.
"""

from uqplugins.solvers.quantile_regression.process import quantile_process

__all__ = ["quantile_process"]
