"""Nakai: his Example 1, whose acceptance set is one interval, beside one that is in two parts."""

import symstop as ss

printed = ss.HiddenMarkovAssignment(
    transition="[[3659/4000, 341/4000], [341/4000, 3659/4000]]",
    prior="[1/(1+e), e/(1+e)]",
    values="[exponential(1.1), exponential(3.1)]",
    weights=[1, 0],
)
in_two_parts = ss.HiddenMarkovAssignment(
    transition="[[19/20, 1/20], [1/20, 19/20]]",
    prior="[1/15, 14/15]",
    values="[exponential(1), exponential(10)]",
    weights=[1, 0],
)

paper = ss.document(
    printed.derive(),
    printed.solve().rule,
    "The paper claims three crossings. There is one, but the next example does have three.",
    in_two_parts.derive(),
    in_two_parts.solve().rule,
)
print(paper.latex(standalone=True))
