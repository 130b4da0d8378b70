"""Logs as one JSON object a line on standard error, with secrets taken out."""

import json
import logging
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

from localgibbs.service.settings import Settings

_logger = logging.getLogger("localgibbs.service")
_URL_SECRETS = re.compile(r"://[^:/@]*:(.*)@|password=([^&]*)")
_HIDDEN = "[hidden]"


def log(level: int, event: str, error: BaseException | None = None, /, **fields: Any) -> None:
    _logger.log(level, event, exc_info=error, extra={"fields": fields})


def enabled(level: int) -> bool:
    return _logger.isEnabledFor(level)


def configure(settings: Settings) -> None:
    """Format the records of all libraries alike, but let only ours through below a warning."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines([*settings.tokens, *secrets_in(settings.redis_url)]))
    threshold = logging.getLevelNamesMapping()[settings.log_level.upper()]
    logging.basicConfig(handlers=[handler], level=max(threshold, logging.WARNING), force=True)
    logging.getLogger("localgibbs").setLevel(threshold)
    logging.captureWarnings(True)


def secrets_in(url: str) -> list[str]:
    """The passwords in a Redis URL, as written and as decoded."""
    found = [part for match in _URL_SECRETS.findall(url) for part in match if part]
    return found + [unquote(part) for part in found]


class JsonLines(logging.Formatter):
    """Nothing logs a secret on purpose. This covers one that a caller or a library quotes."""

    def __init__(self, secrets: Iterable[str]) -> None:
        super().__init__()
        self._secrets = sorted(set(secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        fields = {"event": record.getMessage(), **getattr(record, "fields", {})}
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        return json.dumps(
            {
                "time": datetime.fromtimestamp(record.created, UTC).isoformat("T", "milliseconds"),
                "level": record.levelname.lower(),
                "pid": record.process,
                **{key: self._scrubbed(value) for key, value in fields.items()},
            }
        )

    def _scrubbed(self, value: Any) -> Any:
        if isinstance(value, int | float):
            return value
        text = str(value)
        for secret in self._secrets:
            text = text.replace(secret, _HIDDEN)
        return text
