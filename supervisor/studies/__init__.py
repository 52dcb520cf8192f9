"""A site as a simulated building: over BACnet, offline, and solved centrally."""
