"""Makes this Linux process look like Windows to Soffit's own modules.

Python loads it at start-up when its folder is on PYTHONPATH, so child processes get it too.
Libraries still see Linux: they have their own code for each system. Whatever Windows would have
refused is appended to the file that SOFFIT_TEST_OFFENCES names, as Soffit may swallow an error.
"""

import asyncio
import builtins
import contextlib
import mimetypes
import os
import re
import sys
import traceback
import warnings
from pathlib import Path

POSIX_MODULES = {
    "fcntl", "grp", "multiprocessing", "posix", "pty", "pwd", "resource", "syslog", "termios",
    "tty", "curses", "readline",
}  # fmt: skip
POSIX_NAMES = {
    "os": r"fork\w*|get(e?[ug]id|pgid|pgrp|sid|loadavg|priority)|set\w+id|killpg|nice|wait[34]?"
    r"|sched_\w+|f?statvfs|sysconf|uname|[fl]?chown|fchmod|fdatasync|sync|pread|pwrite|mkfifo|lockf"
    r"|posix_\w+|sendfile|register_at_fork|O_(DIRECTORY|NONBLOCK|CLOEXEC|NOFOLLOW|SYNC)|WNOHANG",
    "signal": r"SIG(HUP|KILL|QUIT|ALRM|PIPE|CHLD|USR\d|STOP|CONT|TSTP|WINCH)|alarm|pause|setitimer"
    r"|pthread_\w+|sig(wait|interrupt)",
    "socket": r"AF_UNIX|SO_REUSEPORT|MSG_(DONTWAIT|NOSIGNAL)",
    "select": r"e?poll|kqueue",
    "time": r"tzset|clock_\w+|CLOCK_\w+",
    "sys": r"(?!)",
}
DISGUISES = {("os", "name"): "nt", ("sys", "platform"): "win32"}
ILLEGAL_NAME = re.compile(r'[\x00-\x1f<>:"|?*\\]|[^.][. ]$|^(con|prn|aux|nul|com\d|lpt\d)\b', re.I)


class WindowsModule:
    def __init__(self, module):
        vars(self)["_module"] = module

    def __getattr__(self, name):
        module = self._module
        if re.fullmatch(POSIX_NAMES[module.__name__], name):
            raise AttributeError(f"Windows has no {module.__name__}.{name}")
        return DISGUISES.get((module.__name__, name)) or getattr(module, name)

    def __setattr__(self, name, value):
        setattr(self._module, name, value)


def is_ours(module_globals):
    return str((module_globals or {}).get("__name__")).startswith("soffit")


def import_as_on_windows(name, globals=None, locals=None, fromlist=(), level=0, real=__import__):
    if is_ours(globals) and name.partition(".")[0] in POSIX_MODULES:
        raise ModuleNotFoundError(f"Windows has no {name}, or no fork for it", name=name)
    module = real(name, globals, locals, fromlist, level)
    return WindowsModule(module) if is_ours(globals) and name in POSIX_NAMES else module


def offend(what):
    with Path(os.environ["SOFFIT_TEST_OFFENCES"]).open("a", encoding="utf-8") as file:
        file.write(f"{what!a}\n{traceback.format_stack(limit=7)[:-2]!a}\n")


def is_open(path):
    for descriptor in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(OSError):
            if descriptor.readlink().is_relative_to(path):
                return True
    return False


def audit(event, arguments):
    if event == "os.fork":
        offend("forked")
    if event not in ("open", "os.mkdir", "os.remove", "os.rename", "shutil.rmtree"):
        return
    for given in arguments[: 2 if event == "os.rename" else 1]:
        if isinstance(given, int) or (event == "os.remove" and arguments[1] != -1):
            continue  # by descriptor, as within rmtree
        path = Path(os.fsdecode(given)).absolute()
        if ILLEGAL_NAME.search(path.name) and not path.name.startswith("<"):  # <string> is no file
            offend(f"named a file {path}")
        caller = sys._getframe().f_back
        if event == "open" and caller and is_ours(caller.f_globals) and path.is_dir():
            raise PermissionError(13, "Windows cannot open a folder", str(path))
        if event not in ("open", "os.mkdir") and is_open(path):
            offend(f"{event} of {path}, which is open")


def not_in_the_proactor_loop(*_):
    offend("needs a selector event loop")
    raise NotImplementedError


builtins.__import__ = import_as_on_windows
sys.addaudithook(audit)
warnings.filterwarnings("error", category=EncodingWarning, module="soffit")
warnings.filterwarnings("ignore", category=EncodingWarning, append=True)
for method in ("add_reader", "add_writer", "add_signal_handler"):
    setattr(asyncio.SelectorEventLoop, method, not_in_the_proactor_loop)
for suffix in (".html", ".js", ".css", ".svg"):  # as some installers leave the registry
    mimetypes.add_type("text/plain", suffix)
