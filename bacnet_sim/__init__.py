"""A simulated building behind BACnet/IP.

It shares no code with the supervisor or with its BACnet library, so it is a fair witness.
"""

from bacnet_sim.building import Building
from bacnet_sim.description import AirUnit, Description, Room, Series, Wall
from bacnet_sim.device import Device
from bacnet_sim.faults import Fault
from bacnet_sim.objects import PointObject
from bacnet_sim.server import Server

__all__ = [
    "AirUnit",
    "Building",
    "Description",
    "Device",
    "Fault",
    "PointObject",
    "Room",
    "Series",
    "Server",
    "Wall",
]
