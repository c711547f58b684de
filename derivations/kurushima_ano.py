"""Kurushima and Ano: the look-ahead function under a gamma prior, and their tables."""

import symstop as ss

arrivals = [*range(1, 11), 20, 30, 40, 50, 100, 1000, 10000]

paper = ss.document(
    ss.PoissonSecretary(shape=3).derive(),
    ss.table("poisson", "theta[i]", {"i": arrivals, "shape": [2, 3, 4, 5, 10]}),
    "The paper prints .373621 for shape 2 and i = 40. It gives no chance of winning; here is one.",
    ss.table("poisson", "value", {"deadline": [1, 2, 5, 10, 20], "shape": [1, 2, 3]}, rate=1),
)
print(paper.latex(standalone=True))
