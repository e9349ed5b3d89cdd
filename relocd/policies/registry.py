"""The policies by name."""

from relocd.errors import InputError
from relocd.policies.baselines import Dmexclp, Home
from relocd.policies.compliance import Compliance
from relocd.policies.ddsm.policy import Ddsm
from relocd.policies.lookahead.policy import Lookahead
from relocd.policies.policy import Policy
from relocd.policies.rules import Rules
from relocd.region.region import Region

POLICIES: dict[str, type[Policy]] = {
    kind.name: kind for kind in (Lookahead, Ddsm, Dmexclp, Compliance, Home)
}
DEFAULT_POLICY = "lookahead"


def make_policy(name: str, region: Region, rules: Rules) -> Policy:
    """Raises `InputError` if there is none of that name."""
    if name not in POLICIES:
        raise InputError(f"there is no policy {name!r}; choose from {', '.join(POLICIES)}")
    return POLICIES[name](region, rules)
