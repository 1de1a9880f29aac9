"""Let any family of emulators take inputs that are categories. See ``docs/categories.md``.

A family sees numbers alone. ``encoding`` gives each level a few of them, its *scores*: indicators
if every level has many runs, and else the ``effects`` of a hierarchical model, which ``shrinkage``
draws towards the other levels'. ``recipe`` fits a family to the scores, and ``model`` is that fit.
``known_levels`` checks what a user asks of it.
"""

from uqplugins.emulators.core.categories.codecs import CATEGORY_CODECS
from uqplugins.emulators.core.categories.encoding import with_indicators
from uqplugins.emulators.core.categories.recipe import EncodingRecipe, recipe_for, with_scores

__all__ = ["CATEGORY_CODECS", "EncodingRecipe", "recipe_for", "with_indicators", "with_scores"]
