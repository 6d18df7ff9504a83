"""Every public name has a complete NumPy-style docstring, and its examples run."""

import dataclasses
import doctest
import enum
import functools
import inspect
import re

import pytest

import mvsk_pyomo
import mvsk_solvers
from mvsk_pyomo.estimator import MVSKOptimizer

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (mvsk_pyomo, mvsk_solvers)
    for name in package.__all__
} | {"mvsk_pyomo.estimator.MVSKOptimizer": MVSKOptimizer}
MEMBERS = (property, functools.cached_property, classmethod, staticmethod)

every_name = pytest.mark.parametrize("name", PUBLIC)


def sections(thing):
    """The text under each underlined heading of the object's own docstring."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(thing):
    """The names that have a line under Parameters or Attributes, with indented text below it."""
    found = sections(thing)
    text = found.get("Parameters", "") + found.get("Attributes", "")
    lines = re.findall(r"^(\S[^:\n]*).*\n +\S", text, flags=re.M)
    return {name for line in lines for name in re.findall(r"\w+", line)}


def ours(kind):
    """The class and those of its bases that this project defines."""
    return [base for base in kind.__mro__ if base.__module__.startswith("mvsk_")]


def members(thing):
    """The public methods and properties of a class, but for those it takes from other libraries."""
    if not inspect.isclass(thing):
        return {}
    return {
        name: getattr(thing, name)
        for base in ours(thing)
        for name, member in vars(base).items()
        if not name.startswith("_")
        and name not in fields(thing)
        and (isinstance(member, MEMBERS) or inspect.isfunction(member))
        and not getattr(member, "__module__", "mvsk_").startswith("sklearn")
    }


def fields(thing):
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    return list(getattr(thing, "_fields", ()))


def parameters(thing):
    if inspect.isclass(thing) and (
        issubclass(thing, enum.Enum) or not inspect.isfunction(thing.__init__)
    ):
        return []
    return list(inspect.signature(thing).parameters)


def run_examples(name, docstring):
    """Runs the examples with nothing imported, and returns how many statements they have."""
    test = doctest.DocTestParser().get_doctest(docstring or "", {}, name, None, None)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    report = []
    outcome = runner.run(test, out=report.append)
    assert not outcome.failed, "".join(report)
    return outcome.attempted


@every_name
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = PUBLIC[name]
    assert "Examples" in sections(thing)
    assert run_examples(name, thing.__doc__)
    for label, member in members(thing).items():
        run_examples(f"{name}.{label}", member.__doc__)


def test_the_packages_example_runs():
    assert run_examples("mvsk_pyomo", mvsk_pyomo.__doc__)


@every_name
def test_the_docstring_is_complete(name):
    thing = PUBLIC[name]
    # A subclass may leave the fields that it inherits to the docstring of a public base.
    bases = ours(thing) if inspect.isclass(thing) else [thing]
    known = set().union(*(described(base) for base in bases if base in PUBLIC.values()))
    needed = [each for each in parameters(thing) + fields(thing) if not each.startswith("_")]
    assert not set(needed) - known, "these parameters or fields are not described"
    assert inspect.isclass(thing) or "Returns" in sections(thing) or returns_nothing(thing)
    bare = [label for label in members(thing) if not has_docstring(thing, label)]
    assert not bare, "these methods or properties have no docstring"


def returns_nothing(function):
    return inspect.signature(function).return_annotation in (None, "None")


def has_docstring(kind, label):
    """An override counts as documented if the method that it overrides is, as in `help()`."""
    return any(getattr(base, label).__doc__ for base in kind.__mro__ if label in vars(base))
