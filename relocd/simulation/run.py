"""One policy through one scenario: the simulated service and the engine, face to face."""

from collections.abc import Callable, Iterator

from relocd.engine.engine import Engine
from relocd.engine.outcome import Outcome
from relocd.fleet.events import Event
from relocd.policies.policy import Policy
from relocd.simulation.results.run_stats import RunStats
from relocd.simulation.scenario import DAY_S, Scenario
from relocd.simulation.service import SimulatedService

_REPORT_EVERY_S = DAY_S / 4


def steer(service: SimulatedService, engine: Engine) -> Iterator[tuple[Event, Outcome]]:
    """Run the service to its end, yielding each event with what the engine made of it."""
    while not service.is_over:
        for event in service.advance():
            outcome = engine.handle(event)
            for cancelled in outcome.cancelled:
                service.take(cancelled)
            for issued in outcome.issued:
                service.take(issued)
            for advice in outcome.advice:
                service.heed(advice)
            yield event, outcome


def run_policy(
    policy: Policy,
    scenario: Scenario,
    replication: int = 0,
    keep_calls: bool = False,
    on_progress: Callable[[float], object] = lambda _: None,
) -> RunStats:
    """`on_progress` is told now and then what share of the scenario has passed."""
    stats = RunStats.empty(policy.region, scenario, keep_calls)
    service = SimulatedService(policy.region, scenario, replication, stats.add, policy.rules)
    engine = Engine(policy, advises=scenario.follows_advice or bool(policy.rules.break_s))
    report_time = service.start
    for _ in steer(service, engine):
        if service.now >= report_time:
            report_time = service.now + _REPORT_EVERY_S
            on_progress(min((service.now - service.start) / (service.end - service.start), 1))
    return closed(stats, service)


def closed(stats: RunStats, service: SimulatedService) -> RunStats:
    """The tally with what the crews have done."""
    service.settle()
    stats.crews, stats.diversions = list(service.crews.values()), service.missions.diversions
    stats.cancelled = service.missions.cancelled
    return stats
