"""The errors that a user can cause, and mend."""


class RelocdError(Exception):
    """A fault in the input. Its text names the cause, so it is shown without a traceback."""


class InputError(RelocdError):
    """A file, flag or setting cannot be used. `problems` holds every fault found in it."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class EventError(RelocdError):
    """An event is malformed, unknown or impossible. It has changed nothing."""

    def __init__(self, cause: str, event_id: str | None = None) -> None:
        super().__init__(cause)
        self.event_id = event_id
