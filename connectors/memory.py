"""How much memory gql may use, and how running out of it shows. This must stay quick to import."""

import os
import re
import sys

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# What libraries say in place of a MemoryError.
_SIGNS = re.compile(
    r"(?i)cannot allocate memory|out of memory|bad_alloc|failed to map segment|can't start new thread"
    r"|cannot map zero-fill|failed to launch worker thread|can't allocate"
)
# The largest library that gql loads takes about this much.
_NEAR_BYTES = 256 << 20


def address_limit() -> int | None:
    """That of `ulimit -v` or `ulimit -d`, which only Linux enforces."""
    if sys.platform != "linux":
        return None
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)


def _text_of(path: str) -> str:
    try:
        with open(path) as file:
            return file.read()
    except OSError:
        return ""


def machine_limit() -> int:
    if not hasattr(os, "sysconf"):
        return 1 << 62
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    stated = [_text_of(name).strip() for name in _CGROUP_LIMITS]
    return min([address_limit() or physical, physical, *map(int, filter(str.isdigit, stated))])


def resident_bytes() -> int:
    """What this process holds, without mapped files. It is 0 where the system does not say."""
    found = re.search(r"RssAnon:\s*(\d+)", _text_of("/proc/self/status"))
    return int(found[1]) * 1024 if found else 0


def came_near_the_limit(process: int | str = "self") -> bool:
    peak = re.search(r"VmPeak:\s*(\d+)", _text_of(f"/proc/{process}/status"))
    limit = address_limit()
    return bool(limit and peak and int(peak[1]) * 1024 > limit - _NEAR_BYTES)


def is_for_lack_of_memory(error: BaseException) -> bool:
    """Near a limit, loading a library or starting a thread can fail in almost any way."""
    if isinstance(error, MemoryError) or _SIGNS.search(str(error)[-2000:]):
        return True
    is_own = type(error).__module__.startswith("gql.")
    names_a_file = isinstance(error, OSError) and error.errno is not None
    return not is_own and not names_a_file and came_near_the_limit()


def out_of_memory() -> str:
    limit = address_limit()
    if limit is None:
        return "the machine ran out of memory"
    return f"ran out of memory, of which ulimit allows {limit / 1e9:.3g} GB. Raise that limit."
