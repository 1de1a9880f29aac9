"""The default estimator: a Gaussian process, with runs placed where they sharpen the quantile.

``rounds`` is the algorithm. It fits a ``posterior``, finds the ``contours`` at the quantiles,
chooses runs by ``acquisition``, and ends with an ``interval``. The other modules integrate.
"""
