"""How a request can fail. The library's own failures are not even Exceptions."""

from dataclasses import dataclass

UNKNOWN_OBJECT, UNKNOWN_PROPERTY, VALUE_OUT_OF_RANGE, WRITE_ACCESS_DENIED = 31, 32, 37, 40
UNRECOGNIZED_SERVICE = 9
_RESOURCES = 3


class RequestError(Exception):
    """A request came to nothing."""


class NoAnswerError(RequestError):
    """No sound reply came in time."""


class GarbledError(RequestError):
    """A reply is damaged, or answers another question."""


@dataclass
class RefusedError(RequestError):
    """The device answered with an error, a reject or an abort."""

    kind: str
    code: int
    error_class: int | None = None

    @property
    def unknown_service(self) -> bool:
        return self.kind == "reject" and self.code == UNRECOGNIZED_SERVICE

    @property
    def maybe_too_large(self) -> bool:
        return self.kind != "error" or self.error_class == _RESOURCES


@dataclass(frozen=True)
class PropertyError:
    """One property of a read could not be had; the others may be fine."""

    code: int
