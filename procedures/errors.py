"""What ends a run."""


class RunFailed(Exception):
    """Ends the run as failed. The message names the cause and the remedy."""
