"""The two ways in which a run ends early."""


class PanFuseError(Exception):
    """Something that the user can correct. The message names the file, the cause and the remedy."""


class Cancelled(Exception):  # noqa: N818 - not an error: the user asked for it
    """The user stopped the run."""
