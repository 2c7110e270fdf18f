"""Ends a run with a tally of the outcomes that its randomised tests recorded."""

from collections import Counter


def pytest_terminal_summary(terminalreporter):
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    tally = Counter(
        value for report in reports for name, value in report.user_properties if name == "outcome"
    )
    if tally:
        terminalreporter.section("outcomes of the draws")
    for outcome, count in sorted(tally.items()):
        terminalreporter.line(f"{count:6}  {outcome}")
