"""When a plan stops. A choice that is never made counts as made at N."""

from symstop.arithmetic.fields import Field, Number
from symstop.induction.ranks.model import RankModel
from symstop.induction.ranks.plan import Plan, count
from symstop.induction.ranks.sweep import require_feasible
from symstop.induction.times import expected_time


def choice_time(model: RankModel, field: Field, plan: Plan, number: int) -> Number:
    """E min(τ, N) for the time τ of that choice."""
    require_feasible(model.counting_only(), field, plan.last)
    chances = (
        [field.ratio(count(level, time), time) for level in ranks[-number:]]
        for first, last, ranks in plan.segments()
        for time in range(last, first - 1, -1)
    )
    return expected_time(model.horizon, field, plan.last, chances, number)


def stop_chances(model: RankModel, field: Field, plan: Plan) -> list[Number]:
    """P(min(τ, N) = t) for t = 1, 2, …, where τ is the time of the last choice."""
    require_feasible(model.counting_only(), field, 20 * plan.last)
    mass, above = model.horizon.law.mass(field), model.horizon.law.above(field)
    zero, chances = field.ratio(0), []
    holding = [*[zero] * (model.choices - 1), field.ratio(1)]
    for first, last, ranks in reversed(list(plan.segments())):
        for time in range(first, last + 1):
            counts = [count(level, time) for level in ranks]
            moving = [chance * taken / time for chance, taken in zip(holding, counts)]
            chances.append(mass(time) * sum(holding) + above(field.ratio(time)) * moving[0])
            staying = (chance * (time - taken) / time for chance, taken in zip(holding, counts))
            holding = [stay + move for stay, move in zip(staying, [*moving[1:], zero])]
    return chances
