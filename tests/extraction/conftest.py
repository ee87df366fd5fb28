from unittest import mock

import pytest
from pysat.solvers import Cadical195


@pytest.fixture
def solver_calls():
    """Counts the calls of the SAT solver, which go through as usual."""
    solve = Cadical195.solve_limited
    with mock.patch.object(Cadical195, "solve_limited", autospec=True, side_effect=solve) as spy:
        yield spy
