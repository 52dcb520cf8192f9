"""What an operator can change. Each takes a JSON object, and raises InputError if it is wrong."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from supervisor.display import duration_text
from supervisor.errors import InputError
from supervisor.service.orders import TimedLimit
from supervisor.service.runner import Service
from supervisor.site.fields import (
    Parser,
    Reader,
    key,
    label,
    position_of,
    quantity,
    table,
)
from supervisor.site.operation import Limit, any_energy_weight, any_limit
from supervisor.units import Kind

Done = tuple[str, str]  # to whom, and what


def _or_null(parser: Parser) -> Parser:
    return lambda raw, reader: None if raw is None else parser(raw, reader)


@dataclass(frozen=True, kw_only=True)
class _ZoneRequest:
    zone: str | None = key(label, None)  # without one, every zone


@dataclass(frozen=True, kw_only=True)
class _WeightRequest:
    air_handler: str = key(label)
    energy_weight: float | None = key(_or_null(any_energy_weight))


@dataclass(frozen=True, kw_only=True)
class _LimitRequest:
    air_handler: str = key(label)
    flow_limit: Limit | None = key(_or_null(any_limit))
    duration: float = key(quantity(Kind.TIME, "1 min", "24 h"), 3600.0)


def _read(shape: type, body: Any, service: Service) -> Any:
    reader = Reader(service.site.air_density)
    request = reader.read("body", body, table(shape))
    if reader.mistakes:
        raise InputError("; ".join(f"{item.place[-1]}: {item.cause}" for item in reader.mistakes))
    return request


def _air_handler(service: Service, name: str) -> tuple[int, str]:
    names = [handler.name for handler in service.site.air_handlers]
    return (index := position_of("air handler", name, names)), names[index]


def _zone(service: Service, body: Any) -> str | None:
    name = _read(_ZoneRequest, body, service).zone
    return None if name is None else service.site.zone_named(name).name


def release(service: Service, body: Any) -> Done:
    service.orders.pause(zone := _zone(service, body))
    return zone or "", "handed back" if zone else "every zone handed back"


def resume(service: Service, body: Any) -> Done:
    service.orders.resume(zone := _zone(service, body), service.layout)
    return zone or "", "resumed" if zone else "every zone resumed"


def weight(service: Service, body: Any) -> Done:
    request, weights = _read(_WeightRequest, body, service), service.orders.orders.weights
    _, name = _air_handler(service, request.air_handler)
    if request.energy_weight is None:
        weights.pop(name, None)
        return name, "energy weight reset"
    weights[name] = request.energy_weight
    return name, f"energy weight set to {request.energy_weight:g}"


def limit(service: Service, body: Any) -> Done:
    request, limits = _read(_LimitRequest, body, service), service.orders.orders.limits
    (index, name), text = _air_handler(service, request.air_handler), service.site.display.text
    if request.flow_limit is None:
        limits.pop(name, None)
        return name, "demand limit ended"
    least, usual = service.layout.least_flow[index], service.layout.usual_limit[index]
    if not least <= (flow := float(request.flow_limit.of(usual))) <= usual * 1.001:
        raise InputError(
            f"flow_limit: {text(flow, Kind.FLOW)} is not between the minimum flows, "
            f"{text(least, Kind.FLOW)}, and the usual limit, {text(usual, Kind.FLOW)}"
        )
    limits[name] = TimedLimit(flow, service.wall_time() + request.duration)
    return name, f"demand limit of {text(flow, Kind.FLOW)} for {duration_text(request.duration)}"


ACTIONS: dict[str, Callable[[Service, Any], Done]] = {
    action.__name__: action for action in (release, resume, weight, limit)
}
