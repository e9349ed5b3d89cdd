"""Putting the demo on, and taking it down again."""

import asyncio
import signal
from collections.abc import Coroutine
from contextlib import AsyncExitStack, ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console
from rich.live import Live

from relocd.console import attach
from relocd.demo.cad import connected_cad
from relocd.demo.setting import LEAD_IN_S, RULES, Demo
from relocd.demo.story import Story, StoryLine
from relocd.demo.summary import print_summary
from relocd.demo.view import View
from relocd.service.daemon import Daemon
from relocd.service.logs import configure_logs
from relocd.service.tasks import finish
from relocd.simulation.runners import local_runs
from relocd.simulation.service import SimulatedService
from relocd.simulation.study import Study

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_FRAME_S = 0.25


def run_demo(demo: Demo) -> None:
    """Plays the demo to its end, or until a signal stops it."""
    console = Console(markup=False, highlight=False, emoji=False)
    configure_logs("error")
    _unwind_on_stop()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="relocd-demo-")))
        region = stack.enter_context(demo.city(scratch))
        scenario = demo.scenario(region)
        paced_from = scenario.span(region)[0] + LEAD_IN_S
        story = Story(region, paced_from, (lambda _: None) if _is_screen(console) else _print_line)
        service = SimulatedService(region, scenario, 0, story.note_reached, RULES)
        daemon = Daemon(demo.settings(region, scratch), attach)
        console.print("Starting a broker, a Redis and the daemon. The first time takes longer.")
        longer = asyncio.run(_show(demo, daemon, service, story, console))
        _unwind_on_stop()
        if service.now > service.start:
            print_summary(console, demo.policy, service, story, longer)


def _unwind_on_stop() -> None:
    """Outside the event loop every signal is like Ctrl-C, so that the folder is removed."""
    for stop in _STOPS:
        signal.signal(stop, signal.default_int_handler)


async def _show(
    demo: Demo, daemon: Daemon, service: SimulatedService, story: Story, console: Console
) -> Study | None:
    """Returns the longer comparison, if it was finished in time."""
    _cancel_on_stop()
    jobs, longer = demo.longer_jobs(service.region), None
    with suppress(asyncio.CancelledError):
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(daemon.running())
            cad = await stack.enter_async_context(connected_cad(daemon, service, story.watch))
            _print_addresses(daemon, console)
            work = [cad.listen(), cad.play(LEAD_IN_S, demo.speed)]
            if _is_screen(console):
                work.append(_draw(View(console, daemon, service, story, demo.speed), console))
            runs = stack.enter_context(local_runs(jobs, workers=1, niceness=10))
            with suppress(asyncio.CancelledError):
                await _until_first_ends(work)
            longer = Study.of(jobs, runs.run_stats()) if jobs and runs.are_done else None
    return longer


def _cancel_on_stop() -> None:
    task = asyncio.current_task()
    assert task

    def stop() -> None:
        # A second Ctrl-C must not cut the clearing up short.
        if not task.cancelling():
            task.cancel()

    for each in _STOPS:
        asyncio.get_running_loop().add_signal_handler(each, stop)


async def _until_first_ends(work: list[Coroutine[None, None, None]]) -> None:
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        for task in tasks:
            await finish(task)


def _is_screen(console: Console) -> bool:
    return console.is_terminal and not console.is_dumb_terminal


async def _draw(view: View, console: Console) -> None:
    with Live(console=console, screen=True, auto_refresh=False) as live:
        while True:
            live.update(view.frame(), refresh=True)
            await asyncio.sleep(_FRAME_S)


def _print_addresses(daemon: Daemon, console: Console) -> None:
    if daemon.addresses.http:
        console.print(f"Console: {daemon.addresses.http}", soft_wrap=True)
    console.print(f"Broker: {daemon.addresses.mqtt}, topics {daemon.topics.root}/#", soft_wrap=True)


def _print_line(line: StoryLine) -> None:
    print(f"{line.time} {line.kind:<8}{line.text}", flush=True)
