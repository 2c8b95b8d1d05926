"""Runs the examples in a docstring."""

import doctest
import inspect


def run_examples(name, member):
    """Fail unless every example prints what the docstring says. It starts with no names defined."""
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(member), {}, name, name, 0)
    report = []
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(
        test, out=report.append
    )
    assert result.attempted and not result.failed, "".join(report)
