"""A process of its own, and the ways in which it can fail."""

import numpy as np
import pytest

from app.runtime.child import Child, ChildError


def test_a_long_call_and_a_short_one_are_answered_and_an_exception_ends_nothing():
    with Child("numpy") as child:
        assert child.call("negative", np.ones(10**6), seconds=60).sum() == -(10**6)
        with pytest.raises(ChildError, match="negative dimensions"):
            child.call("zeros", -1, seconds=60)
        assert child.call("add", 1, 2, seconds=60) == 3


def test_an_endless_call_is_stopped():
    with Child("time") as child, pytest.raises(ChildError, match=r"stopped after 0\.2 s"):
        child.call("sleep", 600, seconds=0.2)


@pytest.mark.parametrize(("module", "words"), [("os", "exit code -6"), ("none_such", "none_such")])
def test_a_crash_is_named_also_on_a_later_call(module, words):
    with Child(module) as child:
        for _ in range(2):
            with pytest.raises(ChildError, match=f"it crashed .*{words}"):
                child.call("abort", seconds=60)


def test_a_module_of_ours_starts_no_mpi(stand_in):
    source = "import sys, app.geometry.fits\ndef started(): return 'mpi4py' in sys.modules"
    with Child(stand_in(source)) as child:
        assert child.call("started", seconds=60) is False
