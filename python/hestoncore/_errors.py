"""The package's exceptions and warnings."""


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the place and the cause."""


class FitError(RuntimeError):
    """The input was valid, but the estimator broke down on it."""


class DataWarning(UserWarning):
    """Something in the prices may make the result misleading."""


class ConvergenceWarning(UserWarning):
    """A result is less precise than the package aims for."""


for _type in (InputError, FitError, DataWarning, ConvergenceWarning):
    _type.__module__ = "hestoncore"
