"""The running account of moves against the operator's budget."""

from relocd.policies.rules import Rules

SHIFT_S = 12 * 3600


def earn_moves(overspent: float, elapsed_s: float, rules: Rules) -> float:
    """The account after time on duty. Savings are capped, so a quiet week buys no wild day."""
    earned = rules.moves_per_shift * elapsed_s / SHIFT_S
    return min(max(overspent - earned, -rules.moves_per_shift), 2 * rules.moves_per_shift + 1)


def refund(overspent: float, on_duty: int) -> float:
    """The account after a move that was ordered, and so paid for, but never made."""
    return overspent - 1 / max(on_duty, 1)
