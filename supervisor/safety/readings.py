"""What the field tells the cycle, as arrays over a layout's points."""

from enum import IntEnum

import numpy as np


class Status(IntEnum):
    """What is wrong with a point. Where several things are, the highest is the one to tell."""

    GOOD = 0
    UNREAD = 1
    CLEARING = 2  # an earlier run's command is still being released
    OVERRIDDEN = 3
    SLOT_TAKEN = 4
    SLOT_CHANGED = 5
    UNRECORDED = 6
    WRITE_REFUSED = 7
    RATCHETS = 8
    NOT_COMMANDABLE = 9
    RELEASE_FAILED = 10
    JUMPED = 11
    IMPLAUSIBLE = 12
    OUT_OF_SERVICE = 13
    FAULT_FLAG = 14
    WRONG_UNIT = 15
    NO_UNIT = 16
    UNREADABLE = 17
    STALE = 18
    WRONG_DEVICE = 19
    DUPLICATE_DEVICE = 20


class Readings:
    """The latest word on each point, and a spare last element that stands for "no such point"."""

    def __init__(self, count: int) -> None:
        size = count + 1
        # SI. For a set point that we write, the occupant's value beneath ours.
        self.value = np.full(size, np.nan)
        self.time = np.zeros(size)  # s on the cycle's clock
        self.status = np.full(size, Status.UNREAD, dtype=np.intp)
        self.status[-1] = Status.GOOD
        # Only for the points that we write.
        self.access = np.full(size, Status.GOOD, dtype=np.intp)
        self.slot = np.full(size, np.nan)  # what our slot is known to hold
        self.claimed = np.zeros(size, dtype=bool)  # our slot is not known to be empty
        self.holder = np.zeros(size, dtype=np.intp)  # the priority that beats ours, or 0
