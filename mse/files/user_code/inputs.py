"""What a user's code reads as it runs, so that its stored work is used again only while all of that is unchanged.

Python's audit hooks report each file that is opened and each folder that is listed, and the stack says whose code
asked. They report nothing for a test of whether a file exists or for an environment variable, so those few
functions are wrapped while such code runs. What cannot be followed, such as another program, is noted as unknown.
"""

import os
import site
import sys
import sysconfig
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from importlib.util import cache_from_source
from pathlib import Path
from types import FrameType
from typing import Any

from mse.files.user_code.records import ABSENT, Kind, Record, state_of

MARK = "__mse_inputs__"  # in the globals of a user's module
OUR_PACKAGES = ("mse", "operating_models", "procedures", "scenarios")
MOST_INPUTS = 10_000

# These open files only through Python. Any other package may do so unseen, as netCDF4 and pyarrow do.
TRANSPARENT = {"numpy", "scipy", "pandas", "jax", "jaxlib", "matplotlib", "sklearn", "statsmodels", "numba", "joblib"}
TRANSPARENT |= {"openpyxl", "pydantic", "tomli_w", "typing_extensions", "yaml"}
_OPAQUE = {
    **dict.fromkeys(("subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn"), "runs another program"),
    **dict.fromkeys(("os.fork", "os.startfile", "_winapi.CreateProcess"), "runs another program"),
    **dict.fromkeys(("_thread.start_new_thread", "_thread.start_joinable_thread"), "starts a thread"),
    "ctypes.dlopen": "loads a compiled library",
    "socket.connect": "uses the network",
    "sqlite3.connect": "opens a database",
}
_EVENTS = {"open", "os.listdir", "os.scandir", "exec", *_OPAQUE}
_REPLACES = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
_ROOT = Path(__file__).resolve().parents[3]

_owners: dict[str, "Inputs"] = {}  # by file, for modules that a user's code loaded from elsewhere
_thread = threading.local()
_lock = threading.RLock()
_watchers: Counter[int] = Counter()  # by thread
_originals: list[tuple[Any, str, Any]] = []


class Inputs:
    """Those of one user's file, since it was loaded: a value that it read once may serve any later block."""

    def __init__(self, folder: Path, reading: str, unknown: Iterable[str] = ()) -> None:
        self.own_files: set[str] = set()  # their text is in a block's key
        self._folder, self._reading, self._working_folder = folder, reading, str(Path.cwd())
        self._states: dict[tuple[Kind, str], str] = {}
        self._written: set[str] = set()
        self._unknown = set(unknown)
        self._imported: set[str] = set()
        self._shared: list[Inputs] = []  # other files' inputs, where they loaded a module that this one uses

    def record(self) -> Record:
        everyone = [self]
        for each in everyone:
            everyone += [other for other in each._shared if other not in everyone]
        states = {key: state for each in reversed(everyone) for key, state in dict(each._states).items()}
        unknown = {reason for each in everyone for reason in each._unknown}
        entries = sorted((kind, name, state) for (kind, name), state in states.items())
        return Record(str(self._folder), self._working_folder, entries, sorted(unknown))

    def note(self, kind: Kind, name: str) -> None:
        with unwatched():
            if kind in ("file", "listing", "presence"):
                whole = os.path.abspath(name)  # noqa: PTH100
                if whole in self._written or whole == os.devnull or is_installed(whole):
                    return
                name = os.path.normpath(name) if str(Path.cwd()) == self._working_folder else whole
            if len(self._states) >= MOST_INPUTS:
                self._unknown.add(f"reads over {MOST_INPUTS:,} files")
            elif (kind, name) not in self._states:
                state = self._states[kind, name] = state_of(kind, name)
                if kind == "file" and state == "device":
                    self._unknown.add("reads a pipe or a device")

    def finds(self, file: Path) -> bool:
        self.note("presence", str(file))
        with unwatched():
            return file.is_file()

    def adopt(self, function: Callable[..., Any]) -> None:
        """A function that the user's file only imports has none of that file's frames above it."""
        file = getattr(getattr(function, "__code__", None), "co_filename", None)
        if file and file not in self.own_files and not is_ours(file):
            self._share(_owners.setdefault(file, self))

    @contextmanager
    def importing(self, name: str) -> Iterator[None]:
        """Around an import of anything that does not lie beside the user's file."""
        top = name.partition(".")[0]
        was_loaded = top in sys.modules
        try:
            yield
        except ImportError:
            self.note("package", top)
            raise
        if top in self._imported or top in OUR_PACKAGES:
            return
        self._imported.add(top)
        file = getattr(sys.modules.get(top), "__file__", None) or getattr(sys.modules.get(name), "__file__", None)
        if top in sys.stdlib_module_names:
            if top in ("ctypes", "dbm", "shelve", "multiprocessing"):
                self._unknown.add(f"imports {top}")
        elif file and is_installed(file):
            self.note("package", top)
            if top not in TRANSPARENT:
                self._unknown.add(f"imports {top}, which may read files unseen")
        elif file in _owners:
            self._share(_owners[file])
        elif was_loaded:
            self._unknown.add(f"imports {top}, which this Python session had already loaded")

    def _share(self, other: "Inputs") -> None:
        if other._reading != self._reading:
            self._unknown.add("shares a module with another run")
        elif other is not self and other not in self._shared:
            self._shared.append(other)

    def forget_modules(self) -> None:
        """Those that it loaded from elsewhere are loaded again by the next command, as they then are."""
        files = {file for file, owner in _owners.items() if owner is self}
        for file in files:
            del _owners[file]
            if self._states.get(("file", file), ABSENT) not in (ABSENT, state_of("file", file)):
                with suppress(OSError):  # bytecode goes by the second and the size, and so can miss an edit
                    Path(cache_from_source(file)).unlink()
        for name, module in list(sys.modules.items()) if files else ():
            if getattr(module, "__dict__", {}).get("__file__") in files and ("file", module.__file__) in self._states:
                del sys.modules[name]

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in _OPAQUE:
            self._unknown.add(_OPAQUE[event])
        elif event == "exec":
            file = getattr(arguments[0], "co_filename", "<")
            if not (file.startswith("<") or file in self.own_files or is_installed(file)):
                _owners[file] = self
                self.note("file", file)
        elif event == "variable":
            self.note("variable", str(arguments[0]))
        elif isinstance(arguments[0], str | bytes | os.PathLike | None):  # a number is a file that is open already
            name = os.fsdecode(arguments[0] or ".")
            if event == "open" and arguments[2] & _REPLACES:
                self._written.add(os.path.abspath(name))  # noqa: PTH100
            else:
                self.note("file" if event == "open" else "presence" if event == "presence" else "listing", name)


def is_ours(file: str) -> bool:
    return file.startswith(tuple(f"{_ROOT / package}{os.sep}" for package in OUR_PACKAGES))


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), "/proc", "/sys"]
    folders = [folder for folder in folders if folder != sys.prefix]  # Windows lists it, and it may be a project
    return tuple({form + os.sep for folder in folders for form in (folder, os.path.realpath(folder))})


def is_installed(file: str) -> bool:
    return (file + os.sep).startswith(_installed_folders()) or is_ours(file)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _EVENTS and _watchers:
        _pass_on(event, arguments, sys._getframe(1))


def _pass_on(event: str, arguments: tuple[Any, ...], frame: FrameType | None) -> None:
    """To the nearest user's code on the stack, unless the reading is ours, Python's or a library's own."""
    if getattr(_thread, "is_unwatched", False):
        return
    with unwatched():
        while frame is not None:
            code, module = frame.f_code, str(frame.f_globals.get("__name__"))
            if (owner := frame.f_globals.get(MARK) or _owners.get(code.co_filename)) is not None:
                owner.hear(event, arguments)
                return
            is_loading = "importlib._bootstrap" in code.co_filename and code.co_name != "get_data"
            is_machinery = module.startswith(("mse.files.user_code", "jax._src")) or module in ("linecache", "warnings")
            if module.startswith(("mse.simulation", "operating_models.")) or (
                event != "exec" and (is_loading or is_machinery)
            ):
                return
            frame = frame.f_back


def _reporting(function: Callable[..., Any], event: str, position: int) -> Callable[..., Any]:
    @wraps(function)
    def report(*arguments: Any, **options: Any) -> Any:
        _pass_on(event, arguments[position:] or tuple(options.values()), sys._getframe(1))
        return function(*arguments, **options)

    return report


@cache
def _wrappers() -> list[tuple[Any, str, Callable[..., Any]]]:
    sys.addaudithook(_hear)  # for good: Python cannot remove one
    _installed_folders()
    tests = [(os, "stat"), (os, "access"), (os.path, "exists"), (os.path, "isfile"), (os.path, "isdir")]
    wrappers = [(owner, name, _reporting(getattr(owner, name), "presence", 0)) for owner, name in tests]
    for abilities in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
        abilities.update(wrapper for owner, name, wrapper in wrappers if getattr(owner, name) in abilities)
    return [*wrappers, (type(os.environ), "__getitem__", _reporting(type(os.environ).__getitem__, "variable", 1))]


@contextmanager
def watching() -> Iterator[None]:
    """Users' code must run inside this."""
    thread = threading.get_ident()
    with _lock:
        for owner, name, wrapper in () if _watchers else _wrappers():
            _originals.append((owner, name, getattr(owner, name)))
            setattr(owner, name, wrapper)
        _watchers[thread] += 1
    try:
        yield
    finally:
        with _lock:
            _watchers[thread] -= 1
            if not _watchers[thread]:
                del _watchers[thread]
            while _originals and not _watchers:
                setattr(*_originals.pop())


def is_busy_elsewhere() -> bool:
    return any(thread != threading.get_ident() for thread in list(_watchers))


@contextmanager
def unwatched() -> Iterator[None]:
    before, _thread.is_unwatched = getattr(_thread, "is_unwatched", False), True
    try:
        yield
    finally:
        _thread.is_unwatched = before
