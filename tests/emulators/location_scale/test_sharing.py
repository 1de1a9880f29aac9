"""Searches that the candidates of `uq.fit` repeat are made once, and no result changes."""

import numpy as np
import pytest

import uqplugins as uq
from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.location_scale import sharing
from uqplugins.emulators.location_scale.search import fit_location_scale
from uqplugins.emulators.location_scale.sharing import sharing_searches
from uqplugins.emulators.location_scale.state import Spaces
from uqplugins.inputs.polynomials import chaos_families

RNG = np.random.default_rng(0)
X = RNG.lognormal(size=(150, 2))
Y = np.exp(np.log(X).sum(axis=1) + 0.3 * RNG.normal(size=150))


def search(X=X, y=Y, weights=1.0, span=Y, may_warp=True, alternative=None, growing=True):
    space = TermSpace(chaos_families(None, X, 4), X, growing, alternative)
    weights = np.full(len(y), weights)
    return fit_location_scale(Spaces(space, space), y, weights, all_outputs=span, may_warp=may_warp)


def test_a_search_is_shared_only_within_its_block():
    with sharing_searches():
        first = search()
        assert search() is first
        with sharing_searches():
            assert search() is not first
        assert search() is first
    assert search() is not first


@pytest.mark.parametrize(
    "change",
    [
        {"X": X[::-1]},
        {"y": Y[::-1]},
        {"weights": 0.5},
        {"span": np.r_[Y, -10.0]},
        {"may_warp": False},
        {"alternative": chaos_families(None, X, 2)},
        {"growing": False},
    ],
    ids=lambda change: next(iter(change)),
)
def test_another_question_gets_its_own_answer(change):
    with sharing_searches():
        first = search()
        second = search(**change)
    assert second is not first
    np.testing.assert_array_equal(second.residuals, search(**change).residuals)


def test_sharing_changes_no_quantile(monkeypatch):
    shared = uq.fit(X, Y, rng=0)
    monkeypatch.setattr(sharing._Question, "repeats", lambda self, other: False)
    apart = uq.fit(X, Y, rng=0)
    np.testing.assert_array_equal(shared.quantile(X, [0.1, 0.9]), apart.quantile(X, [0.1, 0.9]))
