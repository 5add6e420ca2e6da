"""The one exception that means "the input is wrong", as opposed to a bug."""


class BadInput(ValueError):
    """Input that cannot be used. The message names the value and the rule that it breaks."""


class DoubtfulInput(UserWarning):
    """Input that is read as it stands, but may not mean what was intended."""
