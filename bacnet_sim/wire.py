"""The few BACnet encodings that a VAV controller needs (ASHRAE 135, clause 20.2)."""

import struct
from dataclasses import dataclass

NULL = b"\x00"
OPENS, CLOSES = 6, 7


class MalformedError(Exception):
    """The bytes are not what the standard allows here."""


class BacnetError(Exception):
    """A service fails with an error class and code."""

    def encoded(self) -> bytes:
        error_class, code = self.args
        return enumerated(error_class) + enumerated(code)


UNKNOWN_OBJECT = 1, 31
UNKNOWN_PROPERTY = 2, 32
INVALID_DATA_TYPE = 2, 9
VALUE_OUT_OF_RANGE = 2, 37
WRITE_ACCESS_DENIED = 2, 40
INVALID_ARRAY_INDEX = 2, 42
NOT_AN_ARRAY = 2, 50
PARAMETER_OUT_OF_RANGE = 5, 80
OUT_OF_MEMORY = 3, 133
OPERATIONAL_PROBLEM = 0, 25


def _tagged(number: int, content: bytes, *, context: bool = False) -> bytes:
    first, size = number << 4 | context << 3, len(content)
    if size < 5:
        return bytes([first | size]) + content
    length = bytes([size]) if size < 254 else b"\xfe" + size.to_bytes(2)
    return bytes([first | 5]) + length + content


def _shortest(value: int) -> bytes:
    return value.to_bytes(max((value.bit_length() + 7) // 8, 1))


def boolean(value: bool) -> bytes:
    return bytes([0x10 | value])


def unsigned(value: int) -> bytes:
    return _tagged(2, _shortest(value))


def real(value: float) -> bytes:
    return struct.pack(">Bf", 0x44, value)


def text(value: str, encoding: str = "utf-8") -> bytes:
    """Always labelled as UTF-8, whatever `encoding` is."""
    return _tagged(7, b"\x00" + value.encode(encoding, "replace"))


def bits(count: int, on: set[int]) -> bytes:
    size = (count + 7) // 8
    packed = sum(1 << (8 * size - 1 - bit) for bit in on)
    return _tagged(8, bytes([8 * size - count]) + packed.to_bytes(size))


def enumerated(value: int) -> bytes:
    return _tagged(9, _shortest(value))


def identifier(object_type: int, instance: int) -> int:
    return object_type << 22 | instance


def object_id(value: int) -> bytes:
    return _tagged(12, value.to_bytes(4))


def context_object(number: int, value: int) -> bytes:
    return _tagged(number, value.to_bytes(4), context=True)


def context_unsigned(number: int, value: int | None) -> bytes:
    return b"" if value is None else _tagged(number, _shortest(value), context=True)


def enclosed(number: int, content: bytes) -> bytes:
    return bytes([number << 4 | 8 | OPENS]) + content + bytes([number << 4 | 8 | CLOSES])


@dataclass(slots=True)
class Scanner:
    """Walks through a request's tags."""

    data: bytes
    position: int = 0

    @property
    def done(self) -> bool:
        return self.position >= len(self.data)

    def take(self, count: int) -> bytes:
        if self.position + count > len(self.data):
            raise MalformedError
        self.position += count
        return self.data[self.position - count : self.position]

    def optional(self, number: int) -> int | None:
        """The unsigned value under this context tag, if it comes next."""
        first = 0 if self.done else self.data[self.position]
        if first & 0xF8 != number << 4 | 8 or not 1 <= first & 7 <= 4:
            return None
        return int.from_bytes(self.take(1 + (first & 7))[1:])

    def required(self, number: int) -> int:
        if (value := self.optional(number)) is None:
            raise MalformedError
        return value

    def marker(self, number: int, kind: int) -> bool:
        """Passes an opening or closing tag, if it comes next."""
        if self.done:
            raise MalformedError
        found = self.data[self.position] == number << 4 | 8 | kind
        self.position += found
        return found

    def value(self) -> float | None:
        """A real or a null: all that our objects can be commanded with."""
        first = self.take(1)
        if first == NULL:
            return None
        if first != b"\x44":
            raise BacnetError(*INVALID_DATA_TYPE)
        return float(struct.unpack(">f", self.take(4))[0])
