"""Static location models: which posts, how many units, and which homes."""

from relocd.planning.evaluation import Evaluation, evaluate
from relocd.planning.plans import Plan, plan

__all__ = ["Evaluation", "Plan", "evaluate", "plan"]
