"""The limits past which symstop refuses, before it starts the work."""

from symstop.errors import LimitError

DIGITS = 100_000
PRECISION_BITS = 2**21
EXACT_BITS = 2**25
TEXT_LENGTH = 5_000_000
FORMULA_OPERATIONS = 2_000
FORMULA_DEPTH = 50
FORMULA_DEGREE = 1_000
INPUT_NUMBER_BITS = 2**22
RADICAND_BITS = 4_096
FILE_BYTES = 20_000_000
LIST_LENGTH = 1_000_000
STEPS = 20_000_000
BALL_OPERATIONS = 500_000_000
FLOAT_OPERATIONS = 20_000_000_000
RUNS = 10**9


def require(amount: float, limit: int, what: str, advice: str) -> None:
    """Refuse an amount past its limit, saying what would succeed."""
    if amount > limit:
        raise LimitError(f"past the limit of {limit:,} {what}; {advice}")
