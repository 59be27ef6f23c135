"""One task's calls, shared between its own process and a helper."""

import os
import time

import pytest

from ecgfw_run import shared
from ecgfw_run._sharing import lent


def test_results_and_errors_come_in_the_order_of_their_calls():
    with lent(2, prepare=int):
        assert set(shared(os.getpid, [()] * 3)) == {os.getpid()}  # Not worth a helper's start.
        waits = shared(time.sleep, [(0.05,)] * 2, long=True)
        numbers = shared(int, [("1",), ("2",), ("three",)])
        assert (next(numbers), next(numbers), list(waits)) == (1, 2, [None, None])
        with pytest.raises(ValueError, match="three"):
            next(numbers)
