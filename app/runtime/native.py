"""Small C kernels, compiled for this processor at first use and kept in the user's cache."""

import contextlib
import fcntl
import functools
import hashlib
import math
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cffi
import numpy as np

from app.errors import StresstopoError

_FLAGS = (
    "-O3",
    "-fPIC",
    "-shared",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fopenmp-simd",
    "-ffp-contract=fast",
)
_TUNINGS = (("-march=native",), ("-mcpu=native",), ())
_HEADER = Path(__file__).with_suffix(".h")
_EXPORT = re.compile(r"^API (\w+) (\w+)\(([^)]*)\)", re.MULTILINE)
_DTYPES = {"double": "float64", "float": "float32", "int32_t": "int32", "int64_t": "int64"}


class CompileError(StresstopoError):
    """A kernel could not be built."""


class Kernels:
    """The functions marked `API` in one C file. They take NumPy arrays for pointers."""

    def __init__(self, library: Path, source: str, real: str) -> None:
        self._ffi = cffi.FFI()
        exports = _EXPORT.findall(re.sub(r"\breal\b", real, source))
        self._ffi.cdef("".join(f"{result} {name}({args});" for result, name, args in exports))
        self._library = self._ffi.dlopen(str(library))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        function, passed = getattr(self._library, name), self._converter(name)

        def call(*arguments: Any) -> Any:
            return function(*passed(arguments))

        setattr(self, name, call)
        return call

    def bound(self, name: str, *arguments: Any) -> Callable[..., Any]:
        """A function with all of its arrays given, which is quicker to call with the rest."""
        return functools.partial(getattr(self._library, name), *self._converter(name)(arguments))

    def _converter(self, name: str) -> Callable[[tuple[Any, ...]], list[Any]]:
        address, kinds = self._ffi.from_buffer, self._ffi.typeof(getattr(self._library, name)).args
        pointers = [
            (place, kind, np.dtype(_DTYPES[kind.item.cname]))
            for place, kind in enumerate(kinds)
            if kind.kind == "pointer"
        ]

        def convert(arguments: tuple[Any, ...]) -> list[Any]:
            passed = list(arguments)
            for place, kind, dtype in pointers:
                if passed[place].dtype != dtype:
                    raise TypeError(f"Argument {place} of {name} must hold {dtype}.")
                passed[place] = address(kind, passed[place])
            return passed

        return convert


def aligned_zeros(shape: int | tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape if isinstance(shape, tuple) else [shape]) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


@functools.cache
def load(source: Path, *, real: str = "double", **defines: int) -> Kernels:
    """The kernels of a C file, with `real` as its number type and these macros."""
    text = source.read_text(encoding="utf-8")
    compiler = shlex.split(os.environ.get("CC") or "cc")
    options = [*_FLAGS, f"-Dreal={real}", *(f"-D{name}={value}" for name, value in defines.items())]
    headers = [path.read_bytes() for path in (_HEADER, *sorted(source.parent.glob("*.h")))]
    key = repr((text, headers, compiler, options, _processor()))
    name = f"{source.stem}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.so"
    command = [*compiler, *options, f"-I{_HEADER.parent}", str(source), "-lm"]
    try:
        with contextlib.suppress(OSError, RuntimeError):
            return Kernels(_built(_cache() / name, command), text, real)
        # The home directory may be missing or read-only, as in many containers.
        with tempfile.TemporaryDirectory() as scratch:
            return Kernels(_built(Path(scratch) / name, command), text, real)
    except (OSError, CompileError) as error:
        raise CompileError(f"{source.name} could not be compiled: {error}") from None


def _cache() -> Path:
    directory = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "stresstopo"
    directory.mkdir(parents=True, exist_ok=True)
    return directory


def _built(library: Path, command: list[str]) -> Path:
    """Compile unless that is done. The lock only saves work; the rename makes it safe."""
    if library.exists():
        return library
    with library.with_suffix(".lock").open("w") as lock:
        with contextlib.suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not library.exists():
            with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
                _compile(command, Path(scratch) / library.name).replace(library)
    return library


def _compile(command: list[str], output: Path) -> Path:
    if shutil.which(command[0]) is None:
        raise CompileError(f"there is no compiler {command[0]}; install one, or set CC")
    for tuning in _TUNINGS:
        done = subprocess.run(
            [*command, *tuning, "-o", str(output)], capture_output=True, text=True, check=False
        )
        if done.returncode == 0:
            return output
    raise CompileError(done.stderr.strip() or f"{command[0]} failed")


def _processor() -> str:
    """What decides whether code built with -march=native runs here."""
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return line
    return f"{platform.machine()} {platform.node()}"
