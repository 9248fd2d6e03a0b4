"""A controller's failures that have a name in the log."""


class FaultError(Exception):
    """`cause` goes into `controller.fault`. `details` may hold paths, so they stay out of it."""

    def __init__(self, cause: str, message: str, details: str = "") -> None:
        super().__init__(message)
        self.cause = cause
        self.details = details
