"""EnergyPlus's Medium Office as the plant. It needs the `energyplus` extra."""

from bacnet_sim.energyplus.engine import EngineError
from bacnet_sim.energyplus.model import Setup, bundled_weather
from bacnet_sim.energyplus.office import MediumOffice

__all__ = ["EngineError", "MediumOffice", "Setup", "bundled_weather"]
