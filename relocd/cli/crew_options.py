"""The flags that say what simulated crews and dispatchers do."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from relocd.errors import InputError

if TYPE_CHECKING:
    from relocd.policies.rules import Rules
    from relocd.region.crews import Crews
    from relocd.region.region import Region
    from relocd.simulation.scenario import Scenario

_PANEL = "Crews"

CrewKind = Annotated[
    str | None,
    Option(
        "--crews",
        metavar="KIND",
        help="ideal or typical. Left out: as region.toml has them.",
        rich_help_panel=_PANEL,
    ),
]
CrewSettings = Annotated[
    list[str] | None,
    Option(
        "--crew",
        metavar="KEY=VALUE",
        help="Change one thing about them, such as ignored_share=0.1. Repeat it.",
        rich_help_panel=_PANEL,
    ),
]
FollowAdvice = Annotated[
    bool, Option("--advice", help="Follow advice to hand a call over.", rich_help_panel=_PANEL)
]
PlanBreaks = Annotated[
    bool,
    Option(
        "--plan-breaks",
        help="Take the breaks of --break-min when relocd proposes them.",
        rich_help_panel=_PANEL,
    ),
]


def with_crews(
    scenario: "Scenario",
    rules: "Rules",
    region: "Region",
    kind: str | None,
    settings: list[str] | None,
    advice: bool,
    plan_breaks: bool,
) -> tuple["Scenario", "Rules"]:
    """The scenario and the rules with what these flags ask for."""
    import dataclasses

    from msgspec.structs import replace

    crews = _crews(region, kind, settings or []) if kind or settings else None
    scenario = dataclasses.replace(scenario, crews=crews, follows_advice=advice)
    if plan_breaks and not (scenario.break_s or rules.break_s):
        raise InputError("--plan-breaks needs their length: add --break-min 30")
    if not scenario.break_s:
        return scenario, rules
    if plan_breaks:
        return dataclasses.replace(scenario, break_s=0), replace(rules, break_s=scenario.break_s)
    return scenario, replace(rules, break_s=0)


def _crews(region: "Region", kind: str | None, settings: list[str]) -> "Crews":
    from msgspec.structs import asdict

    from relocd.region.crews import IDEAL, TYPICAL, Crews
    from relocd.region.tomlfile import shaped

    kinds = {None: region.config.crews, "ideal": IDEAL, "typical": TYPICAL}
    if kind not in kinds:
        raise InputError(f"--crews is {kind!r}; it may be ideal or typical")
    values = asdict(kinds[kind])
    for setting in settings:
        key, has_value, value = (part.strip() for part in setting.partition("="))
        if key not in values or not has_value:
            raise InputError(
                f"--crew {setting!r}: give KEY=VALUE with one of these keys: {', '.join(values)}"
            )
        values[key] = None if value.lower() == "none" else value
    if values["fix_s"] is None and not any("parked_fix_s" in each for each in settings):
        values["parked_fix_s"] = None
    return shaped(values, Crews, "--crew")
