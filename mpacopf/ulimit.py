"""The limit that the shell has set on this process."""

import sys


def address_space_limit() -> int | None:
    """What `ulimit -v` allows each process, in bytes."""
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit
