"""What an editor, `help` and mypy see."""

import inspect
import pydoc
from typing import get_args

import pytest

import lifelines_nph as nph
from lifelines_nph.tables.options import FitOptions

from .datasets import COLUMNS, load
from .test_conventions import FUNCTIONS


@pytest.mark.parametrize("function", [nph.MaxComboTest().fit, nph.compare])
def test_help_shows_and_explains_every_option(function):
    signature = pydoc.plain(pydoc.render_doc(function)).partition(function.__doc__[:20])[0]
    for name in FitOptions.__annotations__:
        assert f"{name}:" in signature
        assert name in function.__doc__
    with pytest.raises(TypeError, match="unexpected keyword argument 'stratum'"):
        function(load("rossi"), *COLUMNS, stratum="wexp")


@pytest.mark.parametrize("function", [*FUNCTIONS, nph.milestone_test])
def test_a_function_form_declares_the_settings_of_its_class(function):
    (declared,) = get_args(function.__annotations__["settings"])
    constructor = inspect.signature(FUNCTIONS.get(function, nph.MilestoneSurvival))
    lifelines_own = {"t_0", "weights_A", "weights_B", "weightings", "p", "q"}
    arrays = {f"{name}_{arm}" for name in ("strata", "sampling_weights") for arm in "AB"}
    assert declared.__annotations__.keys() ^ constructor.parameters.keys() <= lifelines_own | arrays
