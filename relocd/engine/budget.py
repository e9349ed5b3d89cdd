"""The running account of moves against the operator's budget."""

from relocd.policies.rules import Rules

SHIFT_S = 12 * 3600
# Orders that are not followed are refunded in full while they are at most this share of all.
_REFUNDED_IN_FULL = 0.14


def earn_moves(overspent: float, elapsed_s: float, rules: Rules) -> float:
    """The account after time on duty. Savings are capped, so a quiet week buys no wild day."""
    earned = rules.moves_per_shift * elapsed_s / SHIFT_S
    return min(max(overspent - earned, -rules.moves_per_shift), 2 * rules.moves_per_shift + 1)


def refund(overspent: float, on_duty: int, goes: float = 1) -> float:
    """The account after a move that was ordered, and so paid for, but never made.

    `goes` is the share of orders that crews carry out. Where many are not, each gives back only a
    part, or crews who are tired of orders would get ever more of them.
    """
    part = _REFUNDED_IN_FULL / max(1 - goes, _REFUNDED_IN_FULL)
    return overspent - part / max(on_duty, 1)
