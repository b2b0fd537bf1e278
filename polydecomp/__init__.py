from polydecomp.errors import Infeasible, InputError, LimitExceeded

__version__ = "0.1.0"
