"""What a user would run instead of symstop: plain loops, Storm, QuantEcon and SymPy.

Each function imports what it needs and returns the work itself, so that only the work is timed.
"""

import math


def gmpy2_loop(size, kind, choices=1):
    """Backward induction in GMP rationals, written to need few large gcds."""
    from gmpy2 import mpq

    def records():
        values, lead = [mpq(0)] * (choices + 1), mpq(0)
        for t in range(size, 0, -1):
            lead = lead + mpq(1, size * t) if kind == "uniform" else mpq(1, size)
            for left in range(choices, 0, -1):
                taken = t * lead + values[left - 1] if left > 1 else t * lead
                if taken > values[left]:
                    values[left] = (taken + (t - 1) * values[left]) / t
        return values[-1]

    def rank():
        loss = mpq(size + 1, 2)
        for t in range(size - 1, 0, -1):
            taken = int(loss * mpq(t + 1, size + 1))
            if taken:
                loss = (mpq((size + 1) * taken * (taken + 1), 2 * (t + 1)) + (t - taken) * loss) / t
        return loss

    return rank if kind == "rank" else records


def storm(size, best):
    """One of the `best` (1 or 2) as a Markov decision process, in Storm's exact mode."""
    import tempfile

    import stormpy

    gains = ["t/n"] if best == 1 else ["t*(2*n-t-1)/(n*(n-1))", "t*(t-1)/(n*(n-1))"]
    seen = " + ".join(f"1/t:(r'={rank})" for rank in range(1, best + 1))
    rewards = " ".join(f"[take] r={rank}: {gain};" for rank, gain in enumerate(gains, 1))
    program = f"""mdp const int n={size};
        module items t:[1..n+1] init 1; r:[0..{best}] init 0;
          [] t<{best} & r=0 -> (r'=1);
          [] t>={best} & t<=n & r=0 -> {seen} + (t-{best})/t:(t'=t+1);
          [pass] r>0 -> (r'=0)&(t'=t+1);
          [take] r>0 -> (r'=0)&(t'=n+1);
          [] t>n -> true;
        endmodule rewards {rewards} endrewards"""

    def solve():
        with tempfile.NamedTemporaryFile("w", suffix=".nm") as file:
            file.write(program)
            file.flush()
            parsed = stormpy.parse_prism_program(file.name)
        query = stormpy.parse_properties("Rmax=? [F t>n]", parsed)
        model = stormpy.build_model[stormpy.Rational](parsed, query)
        result = stormpy.model_checking(model, query[0], only_initial_states=True)
        return result.get_value(model.initial_states[0])

    return solve


def sympy_constants(choices):
    """C^(m), with the pieces as SymPy polynomials over the rationals."""
    import sympy as sp

    x = sp.Symbol("x")

    def solve():
        first = sp.Poly(1 - x, x, domain=sp.QQ)
        pieces, ends = [first], [sp.S.Zero, sp.S.One]
        for _ in range(choices - 1):
            area, integrals = sp.S.Zero, []
            for piece, start, end in zip(pieces, ends, ends[1:]):
                primitive = piece.integrate()
                integrals.append(primitive + (area - primitive(start)))
                area = integrals[-1](end)
            pieces = [first + integral for integral in [*integrals, area]]
            ends.append(1 + area)
        return ends[-1]

    return solve


def compiled_squared_rank(size):
    """The float recursion for the squared rank, compiled by numba."""
    from numba import njit

    @njit
    def loop(n):
        loss, taken = (n + 1) * (2 * n + 1) / 6, n - 1
        near, far = 1 / n, 1 / (n + 1)
        for t in range(int(n) - 1, 0, -1):
            linear = (n + 1) * near
            square = linear * (n + 2) * far
            while taken > 0 and taken * (square * (taken + 1) - linear) > loss:
                taken -= 1
            near, far = 1 / t, near
            loss += taken * near * ((taken + 1) * (square * (taken + 2) / 3 - linear / 2) - loss)
        return loss

    loop(10.0)
    return lambda: loop(float(size))


def quantecon(size, kind, choices=1):
    """Floats by QuantEcon's DiscreteDP.

    One choice of a good rank is one sparse model, solved by policy iteration. The others would be
    too large that way, so they rewrite a one-stage model before each Bellman step.
    """
    import numpy as np
    from quantecon.markov import DiscreteDP
    from scipy import sparse

    t = np.arange(1.0, size + 1)

    def whole():
        if kind == "top(2)":
            gains = np.column_stack([t * (2 * size - t - 1), t * (t - 1)]) / (size * (size - 1))
        else:
            gains = (t / size * (np.cumsum(1 / t[::-1])[::-1] if kind == "uniform" else 1))[:, None]
        # The state is an arrival before its rank is seen, and an action says how many ranks to
        # take.
        taken = np.minimum(np.arange(gains.shape[1] + 1), t[:, None])
        rewards = np.cumsum(np.column_stack([0 * t, gains]), axis=1) / t[:, None]
        states, actions = (index.ravel() for index in np.indices(taken.shape))
        pairs, stops = np.arange(len(states)), (taken / t[:, None]).ravel()
        rows = np.concatenate([pairs, pairs, [len(pairs)]])
        columns = np.concatenate([states + 1, np.full(len(pairs) + 1, size)])
        moves = sparse.csr_matrix((np.concatenate([1 - stops, stops, [1]]), (rows, columns)))
        model = DiscreteDP(
            np.append(rewards, 0),
            moves,
            math.nextafter(1, 0),
            np.append(states, size),
            np.append(actions, 0),
        )
        return model.solve("policy_iteration").v[0]

    def by_stages():
        ranks = np.arange(1.0, (size if kind == "rank" else 1) + 1)
        offers = choices * len(ranks)
        levels = np.repeat(np.arange(choices), len(ranks))
        targets = offers + np.append(np.column_stack([levels, levels + 1]), np.arange(choices + 1))
        moves = sparse.csr_matrix((np.ones(len(targets)), (np.arange(len(targets)), targets)))
        states = np.append(np.repeat(np.arange(offers), 2), offers + np.arange(choices + 1))
        actions = np.append(np.tile([0, 1], offers), np.zeros(choices + 1, int))
        model = DiscreteDP(np.zeros(len(targets)), moves, 1, states, actions)
        values = np.zeros(offers + choices + 1)
        values[-1] = -1e300 * (kind == "rank")
        for time in range(size, 0, -1):
            gains = (
                -ranks * (size + 1) / (time + 1)
                if kind == "rank"
                else np.full(choices, time / size)
            )
            model.R[: 2 * offers : 2] = gains
            best = model.bellman_operator(values)[:offers].reshape(choices, -1)[:, :time]
            values[offers + 1 :] = (
                best.sum(axis=1) + (time - best.shape[1]) * values[offers + 1 :]
            ) / time
        return abs(values[-1])

    solve = by_stages if kind == "rank" or choices > 1 else whole
    solve()  # numba compiles on the first call.
    return solve
