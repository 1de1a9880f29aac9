"""Read the parameters of a user's function, and never evaluate its annotations."""

import inspect
import sys
from typing import Any


def signature_of(function: Any) -> inspect.Signature:
    """Return a function's signature.

    From Python 3.14, annotations are evaluated on request, which fails on names that only type
    checkers import.
    """
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)
