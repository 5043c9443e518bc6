"""The public face explains itself."""

import inspect
import pydoc
import re

import pytest
import reference_page

import corrcomb
from corrcomb.api.keywords import OPTIONS

from support import EXAMPLE


def test_the_reference_page_is_current():
    assert reference_page.PAGE.read_text(encoding="utf-8") == reference_page.page()


@pytest.mark.parametrize("name", ["Options", "backtest", "forecast", "combine", "fit"])
def test_help_describes_every_option(name):
    shown = " ".join(
        pydoc.plain(pydoc.render_doc(getattr(corrcomb, name))).replace("|", "").split()
    )
    options = [option for key, option in OPTIONS.items() if (name, key) != ("combine", "future")]
    assert all(option.about.text in shown for option in options)


@pytest.mark.sweep
@pytest.mark.parametrize("function", [corrcomb.backtest, corrcomb.combine, corrcomb.fit])
def test_the_signature_has_every_option_with_a_default_that_changes_nothing(function):
    parameters = inspect.signature(function).parameters
    defaults = {name: parameters[name].default for name in OPTIONS}
    spelled_out, plain = (str(function(EXAMPLE, **given)) for given in (defaults, {}))
    # The longer call after "Next:" can cost the screen its blank lines.
    assert spelled_out.split("Next:")[0].split() == plain.split("Next:")[0].split()


@pytest.mark.parametrize("function", [corrcomb.backtest, corrcomb.fit])
def test_results_have_the_attributes_that_they_list(function):
    result = function(EXAMPLE)
    listed = reference_page.sections(type(result))[1]["Attributes"]
    names = re.findall(r"\w+", " ".join(re.findall(r"(?m)^\w[^:\n]*", listed)))
    assert len(names) > 8
    assert all(hasattr(result, name) for name in names)
