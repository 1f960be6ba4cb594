"""The faults that OCSD reports without a traceback."""


class InputError(Exception):
    """The user's files or configuration are at fault. The message names the cause and the remedy."""
