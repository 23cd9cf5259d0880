"""The errors that reach a user."""


class ReelmendError(Exception):
    """Something the user can put right. The message is one plain sentence that names the file and the cause."""


class Cancelled(Exception):
    """The work was stopped on request."""
