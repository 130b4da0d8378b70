"""Logs as one JSON object a line on standard error, with secrets taken out."""

import json
import logging
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

_logger = logging.getLogger("localgibbs.service")
_URL_SECRETS = re.compile(r"://[^:/@]*:(.*)@|password=([^&]*)")
_HIDDEN = "[hidden]"
_LEAST_DISTINCT_LENGTH = 12

enabled = _logger.isEnabledFor


def log(level: int, event: str, error: BaseException | None = None, /, **fields: Any) -> None:
    _logger.log(level, event, exc_info=error, extra={"fields": fields})


def configure(level: str, tokens: Iterable[str], redis_url: str = "") -> None:
    """Format the records of all libraries alike, but let only ours through below a warning."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines([*tokens, *secrets_in(redis_url)]))
    threshold = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(handlers=[handler], level=max(threshold, logging.WARNING), force=True)
    logging.getLogger("localgibbs").setLevel(threshold)
    logging.captureWarnings(True)


def secrets_in(url: str) -> list[str]:
    """The passwords in a Redis URL, as written and as decoded."""
    found = [part for match in _URL_SECRETS.findall(url) for part in match if part]
    return found + [unquote(part) for part in found]


class JsonLines(logging.Formatter):
    """Nothing logs a secret on purpose. This covers one that a caller or a library quotes.

    A short password may be a plain word, such as "redis". In our own text it is hidden only
    where it stands as a password, and in that of others also as a word on its own.
    """

    def __init__(self, secrets: Iterable[str]) -> None:
        super().__init__()
        ordered = sorted(set(secrets), key=len, reverse=True)
        long = [re.escape(s) for s in ordered if len(s) >= _LEAST_DISTINCT_LENGTH]
        short = [re.escape(s) for s in ordered[len(long) :]]
        anywhere = long + [f"(?<=:){s}(?=@)|(?<=password=){s}" for s in short]
        words = [rf"(?<![\w./-]){s}(?![\w/-]|\.\w)" for s in short]
        self._in_ours, self._in_foreign = (
            re.compile("|".join(patterns) or "(?!)") for patterns in (anywhere, anywhere + words)
        )

    def format(self, record: logging.LogRecord) -> str:
        secrets = self._in_ours if record.name.startswith("localgibbs") else self._in_foreign
        fields = {"event": record.getMessage(), **getattr(record, "fields", {})}
        if record.exc_info:
            trace = self.formatException(record.exc_info)
            fields["traceback"] = self._in_foreign.sub(_HIDDEN, trace)
        return json.dumps(
            {
                "time": datetime.fromtimestamp(record.created, UTC).isoformat("T", "milliseconds"),
                "level": record.levelname.lower(),
                "pid": record.process,
                **{key: _scrubbed(value, secrets) for key, value in fields.items()},
            }
        )


def _scrubbed(value: Any, secrets: re.Pattern[str]) -> Any:
    return value if isinstance(value, int | float) else secrets.sub(_HIDDEN, str(value))
