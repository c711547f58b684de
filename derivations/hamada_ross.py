"""Hamada and Ross: Theorem 4, the counterexample to Theorem 1, and both tables, corrected."""

import symstop as ss

states = [
    (n, k, known) for n in range(1, 6) for k in range(n, 0, -1) for known in range(n + 1 - k, n + 1)
]


def thresholds(title, weights):
    shapes = range(2, 11)

    def row(state):
        solutions = (
            ss.Bandit(*state, shape, weights=weights).solve(5, "certified") for shape in shapes
        )
        return (",".join(map(str, state)), *(solution.threshold for solution in solutions))

    return ss.Table(
        title, ("n,k,l", *(f"α = {shape}" for shape in shapes)), tuple(map(row, states))
    )


paper = ss.document(
    ss.Bandit(stages=3, unknown_pulls=3, known_pulls=2, shape="alpha", weights="beta").derive(),
    ss.Bandit(3, 2, 2, shape=2, rate="8/5", weights="1.05^(j-1)").derive(),
    thresholds("Table 1, corrected: the weights j", "j"),
    thresholds("Table 2, corrected: geometric weights with ratio 1.05", "1.05^(j-1)"),
)
print(paper.latex(standalone=True))
