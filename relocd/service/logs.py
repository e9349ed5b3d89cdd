"""JSON lines on standard error, or coloured text on a terminal."""

import logging
import sys

import structlog

from relocd.engine.outcome import Outcome

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()


def configure_logs(level: str) -> None:
    renderer: list[structlog.typing.Processor] = (
        [structlog.dev.ConsoleRenderer(repr_native_str=True, sort_keys=False)]
        if sys.stderr.isatty()
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    stamps: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    structlog.configure(
        processors=[*stamps, *renderer],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    # Libraries log through the standard module; their lines must have the same form.
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=stamps,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *renderer],
        )
    )
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)


def log_outcome(outcome: Outcome, event_type: str, took_ms: float) -> None:
    for cancelled in outcome.cancelled:
        log.info(
            "order cancelled", order=cancelled.order, unit=cancelled.unit, why=cancelled.reason
        )
    for order in outcome.issued:
        log.info("order issued", order=order.id, unit=order.unit, to=order.to, why=order.reason)
    if (decision := outcome.decision) and (before := outcome.coverage_before):
        log.info(
            "decision",
            cause=decision.cause,
            event_type=event_type,
            source=decision.source,
            orders=len(decision.orders),
            took_ms=round(took_ms, 2),
            coverage_before=_shares(before.once, before.twice, before.r2),
            coverage_after=_shares(
                decision.coverage.once, decision.coverage.twice, decision.coverage.r2
            ),
        )
    for notice in outcome.notices:
        getattr(log, notice.level)(notice.message, **notice.fields)


def _shares(once: float, twice: float, r2: float) -> dict[str, float]:
    return {"once": round(once, 4), "twice": round(twice, 4), "r2": round(r2, 4)}
