"""The guard's hold on total flow, for the values that are really written."""

from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats, Integers, Mask, some, sum_by

ROUNDING = 1e-6  # share of the limit
# Noise in the air that we do not command is not worth a write until it is this share of the limit.
TOLERANCE = 0.004


@dataclass(slots=True)
class Options:
    """What the guard could do with each box."""

    due: Mask  # it may be written now
    new: Mask  # it is being taken over
    standing: Floats  # what it has
    reachable: Floats  # as near to `wanted` as the rate allows
    wanted: Floats
    floor: Floats  # the least that it may be given


@dataclass(slots=True)
class FlowLimit:
    """Arrays by air handler, except `group`."""

    group: Integers
    limit: Floats
    room: Floats  # the limit, less the air that we do not command
    unconfirmed: Floats  # air that we have cut, but whose boxes have not yet said so

    def _total(self, flow: Floats | Mask) -> Floats:
        return sum_by(self.group, flow, len(self.limit))

    def is_passed_by(self, flow: Floats) -> Mask:
        """By zone, whether its air handler is over the limit by more than is tolerated."""
        return (self._total(flow) - self.room > TOLERANCE * self.limit)[self.group]

    def scaled_to_fit(self, wanted: Floats, low: Floats) -> Floats:
        """Changes nothing if the law kept the limit. Minimum flows always win."""
        excess = self._total(wanted) - self.room
        if not some(excess > ROUNDING * self.limit):
            return wanted
        return self._toward(wanted, low, excess)

    def fits(self, command: Floats) -> bool:
        return not some(self._total(command) + self.unconfirmed - self.room > ROUNDING * self.limit)

    def enforce(self, command: Floats, options: Options) -> Floats:
        """Brings `command` within the limit, in the way that disturbs the boxes least."""
        due, reachable = options.due, options.reachable
        excess = self._total(command) - self.room
        adding = self._total((command > options.standing) | options.new) > 0
        over = adding | (excess > TOLERANCE * self.limit)
        command = command.copy()
        # First the cuts that only the deadband held back: the fewest that will do.
        for handler in np.flatnonzero(over & (excess > ROUNDING * self.limit)):
            members = np.flatnonzero((self.group == handler) & due & (reachable < command))
            members = members[np.argsort(reachable[members] - command[members])]
            count = np.searchsorted(np.cumsum((command - reachable)[members]), excess[handler]) + 1
            command[members[:count]] = reachable[members[:count]]
        # Then the rises give way; then the cuts go faster than their rate, and then deeper.
        for floor, more in (
            (options.standing, self.unconfirmed),
            (options.wanted, 0),
            (options.floor, 0),
        ):
            excess = np.where(over, self._total(command) - self.room + more, 0.0)
            command = self._toward(
                command, np.where(due, np.minimum(command, floor), command), excess
            )
        return command

    def _toward(self, flow: Floats, floor: Floats, excess: Floats) -> Floats:
        """Sheds each air handler's excess, in proportion to how far flows are above `floor`."""
        spare = flow - floor
        shed = np.where(excess > ROUNDING * self.limit, excess, 0.0)
        share = (shed / np.maximum(self._total(spare), 1e-12))[self.group]
        return np.where(share < 1, np.maximum(flow - share * spare, floor), floor)
