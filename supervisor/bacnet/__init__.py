"""The only part of the supervisor that speaks BACnet, and the only one to import bacpypes3."""
