"""Logs on standard error: readable on a terminal, and one JSON object a line anywhere else."""

import logging
import sys

import structlog
from structlog.typing import Processor


def configure_logging(*, verbose: bool = False, quiet: bool = False) -> None:
    stamp: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(
            fmt="%H:%M:%S" if sys.stderr.isatty() else "iso", utc=not sys.stderr.isatty()
        ),
    ]
    render: list[Processor] = [
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(ensure_ascii=False),
    ]
    if sys.stderr.isatty():
        plain = structlog.dev.plain_traceback
        render = [structlog.dev.ConsoleRenderer(sort_keys=False, exception_formatter=plain)]
    # The standard handler swallows a failed write, so a closed log cannot stop a release.
    logging.raiseExceptions = False
    handler = logging.StreamHandler(sys.stderr)
    strip = structlog.stdlib.ProcessorFormatter.remove_processors_meta
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(processors=[strip, *stamp, *render]))
    level = logging.CRITICAL if quiet else logging.DEBUG if verbose else logging.INFO
    logging.basicConfig(handlers=[handler], level=level, force=True)
    logging.getLogger("asyncio").setLevel(logging.WARNING)
    logging.getLogger("bacpypes3").setLevel(logging.CRITICAL)  # one line for each bad datagram
    structlog.configure(
        processors=[structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )
