"""Ano: the thresholds and the chance of winning with several choices."""

import symstop as ss

quantities = ["exponent", "cutoff_fraction[1]", "value"]

paper = ss.document(
    ss.Secretary(horizon="inf", choices=4).derive(),
    ss.table("secretary", quantities, {"choices": "1..8"}, digits=10, horizon="inf"),
    ss.Secretary(horizon="1..inf", choices=3).derive(),
    ss.table("secretary", quantities, {"choices": "1..5"}, digits=10, horizon="1..inf"),
    "For three choices the paper prints the fraction .04951742 and the value .621329.",
)
print(paper.latex(standalone=True))
