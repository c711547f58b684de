"""Goldenshluger, Malinovsky and Zeevi: rank problems, and their tables up to 10,000 items."""

import symstop as ss

both = ["value", "time_fraction"]
best_few = ["top(2)", "top(5)", "top(10)", "top(15)"]
sizes = [100, 500, 1000, 5000, 10000]


def table(quantity, vary, **fixed):
    return ss.table("secretary", quantity, vary, method="certified", **fixed)


paper = ss.document(
    ss.Secretary(horizon=10).derive(),
    ss.Secretary(horizon="1..6", reward="rank").derive(),
    table(both, {"horizon": sizes, "reward": best_few}),
    table(both, {"horizon": [101, 501, 1001, 5001], "reward": ["kth(2)", "kth(5)", "kth(10)"]}),
    table("value", {"horizon": [*sizes, 10**6], "reward": ["rank", "rank^2"]}),
    table("value", {"horizon": [f"1..{n}" for n in sizes], "reward": ["best", *best_few]}),
    "The paper's Table 6 solves the fallback random, although its problem has the fallback last.",
    table(
        "value",
        {"horizon": [f"hazard((101-k)^-{p}, 100)" for p in (1, 2, 3)], "fallback": "last, random"},
        reward="rank",
    ),
    "Its Table 8 is headed n = 100,000, but holds the values for n = 10,000.",
    table("value", {"choices": "1..8", "reward": ["best", "rank"]}, horizon=10000),
)
print(paper.latex(standalone=True))
