"""The exceptions that polydecomp raises on purpose."""


class PolydecompError(Exception):
    """Base class of every error whose message is meant for the user."""


class InputError(PolydecompError, ValueError):
    """A file, graph or option that cannot be used as given."""


class LimitExceeded(InputError):
    """The work would pass a stated limit; the message says how to lift or avoid it."""


class Infeasible(PolydecompError):
    """The input is fine, but no partition meets the bounds."""
