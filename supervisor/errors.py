"""The two ways a command fails without a traceback."""


class InputError(Exception):
    """A file or an option is wrong. Commands exit with 2."""


class OperationError(Exception):
    """The building, the network or the host let us down. Commands exit with 1."""
