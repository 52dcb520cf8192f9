"""EnergyPlus's Medium Office as the plant. It needs the `energyplus` extra."""

from bacnet_sim.energyplus.model import Setup, bundled_weather
from bacnet_sim.energyplus.office import MediumOffice

__all__ = ["MediumOffice", "Setup", "bundled_weather"]
