"""What the optimiser does when SLSQP breaks down."""

import numpy as np
import pytest
from scipy.optimize import OptimizeResult, minimize

from liedp.planning import minimax

pytestmark = pytest.mark.filterwarnings("error")


def descend(monkeypatch, iterations_before_the_breakdown):
    """Minimise |x − 1|, where the first run of SLSQP meets a singular matrix."""
    failure = OptimizeResult(status=6, nit=iterations_before_the_breakdown, message="Singular")
    runs = iter([lambda *_, **__: failure, minimize])
    monkeypatch.setattr(minimax, "minimize", lambda *given, **named: next(runs)(*given, **named))

    def terms(x):
        return np.zeros(len(x)), [np.hstack([x - 1, 1 - x])]

    return minimax.minimax(terms, [1], np.zeros(1), (np.array([-2]), np.array([2])), 1e-9, 30)[0]


def test_after_some_progress_it_starts_afresh(monkeypatch):
    assert descend(monkeypatch, 5) == pytest.approx([1])


def test_with_none_it_warns(monkeypatch):
    with pytest.warns(UserWarning, match=r"broke down \(Singular\)"):
        descend(monkeypatch, 1)
