"""The values in a request's path and query."""

from collections.abc import Collection
from urllib.parse import unquote

from starlette.requests import Request

from localgibbs_client.checks import integer, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.typed_numbers import typed_integer, typed_real


class Parameters:
    """A parameter that is not `known` is refused, since ignoring it would hide a mistake."""

    def __init__(self, request: Request, known: Collection[str]) -> None:
        self.request = request
        self._path = {key: unquote(text) for key, text in request.path_params.items()}
        for name in request.query_params:
            if name not in known:
                raise InvalidInputError(
                    f"this route has no parameter {shown(name)}: it takes {', '.join(known)}"
                )

    def texts(self, name: str) -> list[str]:
        in_path = [self._path[name]] if name in self._path else []
        return self.request.query_params.getlist(name) or in_path

    def text(self, name: str) -> str | None:
        texts = self.texts(name)
        if len(texts) > 1:
            raise InvalidInputError(f"{name} is given {len(texts)} times: give it once")
        return texts[0] if texts else None

    def required(self, name: str, example: str) -> str:
        text = self.text(name)
        if text is None:
            raise InvalidInputError(f"this route needs {name}, as in {name}={example}")
        return text

    def integer(self, name: str, low: int | None = None, high: int | None = None) -> int | None:
        text = self.text(name)
        return None if text is None else integer(whole_number(text, name), name, low, high)

    def integers(self, name: str) -> list[int] | None:
        text = self.text(name)
        return None if text is None else whole_numbers(text, name)

    def real(self, name: str) -> float | None:
        text = self.text(name)
        try:
            return None if text is None else typed_real(text)
        except ValueError:
            raise InvalidInputError(f"{name} must be a number, not {shown(text)}") from None


def whole_number(text: str, name: str) -> int:
    try:
        return typed_integer(text)
    except ValueError:
        raise InvalidInputError(
            f"{name} takes whole numbers of up to 40 digits, like 12 or 2^32, not {shown(text)}"
        ) from None


def whole_numbers(text: str, name: str) -> list[int]:
    return [whole_number(part, name) for part in text.split(",")]
