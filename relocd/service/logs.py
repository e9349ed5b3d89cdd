"""JSON lines on standard error, or coloured text on a terminal."""

import atexit
import logging
import sys
from contextlib import suppress
from typing import Any

import structlog

from relocd.engine.outcome import Outcome
from relocd.fleet.events import Event
from relocd.service.log_writer import LogWriter

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()
WRITER = LogWriter()
atexit.register(WRITER.drain)


def configure_logs(level: str) -> None:
    """Sets up the process's logging, that of libraries too."""
    stream: Any = sys.stderr
    # What stands in for standard error may be no file.
    with suppress(AttributeError, OSError, ValueError):
        WRITER.descriptor, stream = stream.fileno(), WRITER
    renderer: list[structlog.typing.Processor] = (
        [
            # Quoted strings keep users' text on its line, and a plain traceback shows no secrets.
            structlog.dev.ConsoleRenderer(
                repr_native_str=True,
                sort_keys=False,
                exception_formatter=structlog.dev.plain_traceback,
            )
        ]
        if sys.stderr and sys.stderr.isatty()
        else [
            _headline_first,
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(),
        ]
    )
    stamps: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    structlog.configure(
        processors=[*stamps, *renderer],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(stream),
    )
    # Libraries log through the standard module; their lines must have the same form.
    handler = logging.StreamHandler(stream)
    handler.setLevel(logging.ERROR)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=stamps,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *renderer],
        )
    )
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    logging.captureWarnings(True)
    # They would repeat, at every attempt, an outage that we have said once.
    for library in ("mqtt", "redis"):
        logging.getLogger(library).setLevel(logging.CRITICAL)


def _headline_first(
    _logger: object, _level: str, line: structlog.typing.EventDict
) -> structlog.typing.EventDict:
    return {key: line[key] for key in ("timestamp", "level", "event")} | dict(line)


def log_outcome(outcome: Outcome, event: Event, took_s: float, in_shadow: bool) -> None:
    """Logs the orders, the decision and the notices that an event led to."""
    what = "shadow order" if in_shadow else "order"
    for cancelled in outcome.cancelled:
        log.info(
            f"{what} cancelled", order=cancelled.order, unit=cancelled.unit, why=cancelled.reason
        )
    for order in outcome.issued:
        log.info(f"{what} issued", order=order.id, unit=order.unit, to=order.to, why=order.reason)
    if (decision := outcome.decision) and (before := outcome.coverage_before):
        log.info(
            "decision",
            cause=decision.cause,
            event_type=event.__struct_config__.tag,
            source=decision.source,
            orders=len(decision.orders),
            took_ms=round(took_s * 1000, 2),
            coverage_before=_shares(before.once, before.twice, before.r2),
            coverage_after=_shares(
                decision.coverage.once, decision.coverage.twice, decision.coverage.r2
            ),
        )
    for notice in outcome.notices:
        getattr(log, notice.level)(notice.message, **notice.fields)


def _shares(once: float, twice: float, r2: float) -> dict[str, float]:
    return {"once": round(once, 4), "twice": round(twice, 4), "r2": round(r2, 4)}
