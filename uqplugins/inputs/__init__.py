"""Read the law of the inputs, its polynomials and its samplers, from whichever library has them.

``law`` is the way in. It puts the user's object behind the interface in ``host``, for which
``from_openturns``, ``from_chaospy`` and ``from_scipy`` each have a class. Independent inputs then
become ``marginals``, which need no such library. Dependent ones that their library cannot map
become ``joint_atoms``. ``polynomials`` chooses a basis for the law. ``categorical`` is our own
law, of labels, and ``with_categories`` sets it beside those of a library.
"""
