"""Ano: the thresholds and the chance of winning with several choices."""

from dataclasses import replace

import symstop as ss


def limits(title, horizon, choices):
    quantities = ["exponent", "cutoff_fraction[1]", "value"]
    table = ss.table("secretary", quantities, {"choices": choices}, digits=10, horizon=horizon)
    return replace(table, title=title)


paper = ss.document(
    ss.Secretary(horizon="inf", choices=4).derive(),
    limits("The limits for a fixed horizon", "inf", "1..8"),
    ss.Secretary(horizon="1..inf", choices=3).derive(),
    limits("The limits for a uniform horizon", "1..inf", "1..5"),
    "For three choices the paper prints the fraction .04951742 and the value .621329.",
)
print(paper.latex(standalone=True))
