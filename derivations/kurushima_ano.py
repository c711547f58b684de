"""Kurushima and Ano: the look-ahead function under a gamma prior, and their tables."""

from dataclasses import replace

import symstop as ss

arrivals = [*range(1, 11), 20, 30, 40, 50, 100, 1000, 10000]
roots = ss.table("poisson", "theta[i]", {"i": arrivals, "shape": [2, 3, 4, 5, 10]})
chances = ss.table("poisson", "value", {"deadline": [1, 2, 5, 10, 20], "shape": [1, 2, 3]}, rate=1)

paper = ss.document(
    ss.PoissonSecretary(shape=3).derive(),
    replace(roots, title="The roots θ of the look-ahead function"),
    "The paper prints .373621 for shape 2 and i = 40.",
    replace(chances, title="The chance of winning, for a prior with rate 1"),
    "The paper does not give these.",
)
print(paper.latex(standalone=True))
