"""Puts a cause into words, in the site's units."""

from supervisor.arrays import Floats
from supervisor.safety.causes import Cause
from supervisor.safety.conditions import Conditions
from supervisor.safety.readings import Readings
from supervisor.site.layout import Layout, Point
from supervisor.site.roles import Role
from supervisor.site.schema import AirHandler
from supervisor.units import Kind

OPERATOR_PRIORITY = 8


def device_words(point: Point) -> str:
    device = point.device
    name = "the device" if device.instance is None else f"device {device.instance}"
    return name if device.address is None else f"{name} at {device.address}"


def point_reason(cause: Cause, index: int, layout: Layout, readings: Readings) -> str:
    point, holder = layout.points[index], int(readings.holder[index])
    owner = f"{point.owner.name}'s " if isinstance(point.owner, AirHandler) else ""
    who = " (an operator)" if holder == OPERATOR_PRIORITY else ""
    return cause.text.format(
        point=f"{owner}{point.role.words} ({point.spec.object})",
        device=device_words(point),
        value=layout.site.display.text(readings.value[index], point.role.kind),
        kind=point.role.kind.noun,
        priority=layout.site.bacnet.priority,
        holder=f"at priority {holder}{who}" if holder else "by a switch at the box",
    )


def zone_reason(cause: Cause, zone: int, layout: Layout, zones: Conditions, command: Floats) -> str:
    text = layout.site.display.text
    co2 = zones.reading.get(Role.CO2)
    return cause.text.format(
        temperature=text(zones.temperature[zone], Kind.TEMPERATURE),
        setpoint=text(zones.setpoint[zone], Kind.TEMPERATURE),
        supply=text(zones.supply[zone], Kind.TEMPERATURE),
        flow=text(zones.flow[zone], Kind.FLOW),
        min_flow=text(zones.min_flow[zone], Kind.FLOW),
        command=text(command[zone], Kind.FLOW),
        co2=None if co2 is None else text(co2[zone], Kind.CONCENTRATION),
        verb="cool" if zones.sign[zone] > 0 else "heat",
    )
