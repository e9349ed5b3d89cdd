"""Showing how a long command gets on, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def stage_progress(*, in_logs: bool = True) -> Iterator[Callable[[str, float], None]]:
    """A bar for each stage on a terminal. Elsewhere, with `in_logs`, a line as each begins."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    hidden, current = not console.is_terminal, None
    with Progress(console=console, transient=True, refresh_per_second=2, disable=hidden) as bar:
        task = bar.add_task("", total=1, visible=False)

        def tell(stage: str, share: float) -> None:
            nonlocal current
            if stage != current:
                current = stage
                bar.reset(task, description=stage, visible=True)
                if hidden and in_logs:
                    console.print(f"relocd: {stage}", markup=False, soft_wrap=True)
            bar.update(task, completed=share)

        yield tell
