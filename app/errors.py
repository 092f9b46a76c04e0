"""Errors that end a run with one message and no traceback, and the mark of what is no fault."""


class Note(str):
    """A sentence that states a plain fact. Any other sentence in a list of notes is a warning."""


class StresstopoError(Exception):
    """An expected failure. Collective code raises it on every rank, with the same message."""

    exit_code = 1


class InputError(StresstopoError):
    """Bad input. The message names the key or place, and the fix."""

    exit_code = 2


class SolverError(StresstopoError):
    """A linear solve failed, so nothing computed from it can be trusted."""


class PartError(StresstopoError):
    """The design could not be turned into a solid, or that solid could not be meshed."""


class OutputError(StresstopoError):
    """A result could not be written."""
