"""The mark for further cases of a slow test, which CI has no time for."""

import pytest


def exhaustive(*values):
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.exhaustive])
