"""Runs firmware on CPython as if on a board: its own imports, built-ins and file system.

Nothing global is patched, so several boards can live in one process.
"""

import __future__

import builtins
import errno
import functools
import importlib
import os
import traceback
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

# What MicroPython has too, and needs no stand-in. Any other import fails, as on a board.
_LIBRARY = frozenset(
    {"array", "binascii", "cmath", "collections", "errno", "hashlib", "heapq", "io", "json"}
    | {"math", "random", "re", "struct"}
)


@functools.lru_cache(maxsize=256)
def _compile(source: str, name: str, mode: str = "exec") -> CodeType:
    """MicroPython never evaluates annotations."""
    code: CodeType = compile(source, name, mode, __future__.annotations.compiler_flag, True)
    return code


class Runtime:
    def __init__(self, flash: str) -> None:
        self._flash = Path(flash)
        self.path = ["", "/lib"]
        self.modules: dict[str, Any] = {}
        # The release of MicroPython whose `machine` the stand-ins follow.
        self.implementation = SimpleNamespace(name="cpython", version=(1, 26, 0, ""))
        self._builtins: dict[str, Any] = {}
        self._globals: dict[str, Any] = {}

    def start(self, stand_ins: dict[str, Any], names: dict[str, Any]) -> None:
        """Forget every module and variable. `names` are added to the built-ins."""
        self.modules.clear()
        self.modules.update(stand_ins, os=self._os(), gc=_GC, __main__=SimpleNamespace())
        self._builtins = {**vars(builtins), **names, "__import__": self._import}
        self._globals = {"__name__": "__main__", "__builtins__": self._builtins}

    def execute(self, source: str, name: str, echo: bool = False) -> None:
        if echo:
            try:
                code = _compile(source, name, "eval")
            except SyntaxError:
                pass
            else:
                if (value := eval(code, self._globals)) is not None:
                    self._builtins["print"](repr(value))
                return
        exec(_compile(source, name), self._globals)

    def describe(self, error: BaseException) -> str:
        frames = [
            f'  File "{frame.filename}", line {frame.lineno}, in {frame.name}\n'
            for frame in traceback.extract_tb(error.__traceback__)
            if not frame.filename.startswith(os.path.dirname(__file__))
        ]
        summary = f"{type(error).__name__}: {error}"
        if isinstance(error, OSError) and error.errno and error.errno in errno.errorcode:
            summary = f"OSError: [Errno {error.errno}] {errno.errorcode[error.errno]}"
        return f"Traceback (most recent call last):\n{''.join(frames)}{summary}\n"

    def open(self, path: str, mode: str = "r") -> Any:
        if "b" in mode:
            return self._locate(path).open(mode)
        return self._locate(path).open(mode, encoding="utf-8", newline="")

    def load(self, name: str) -> Any:
        """Import a module from the flash."""
        if name in self.modules:
            return self.modules[name]
        if name in _LIBRARY:
            return importlib.import_module(name)
        parent, _, child = name.rpartition(".")
        for folder in [self.load(parent).__path__] if parent else self.path:
            stem = f"{folder}/{child}"
            for file in (f"{stem}/__init__.py", f"{stem}.py"):
                if self._locate(file).is_file():
                    module = self._run_module(name, file)
                    if parent:
                        setattr(self.modules[parent], child, module)
                    return module
        raise ModuleNotFoundError(f"no module named '{name}'", name=name)

    def _run_module(self, name: str, file: str) -> ModuleType:
        module = self.modules[name] = ModuleType(name)
        folder, _, base = file.rpartition("/")
        vars(module).update(__builtins__=self._builtins, __file__=file, __path__=folder)
        module.__package__ = name if base == "__init__.py" else name.rpartition(".")[0]
        try:
            exec(_compile(self._locate(file).read_text("utf-8"), file), vars(module))
        except BaseException:
            self.modules.pop(name, None)
            raise
        return module

    def _import(
        self, name: str, scope: Any = None, _: Any = None, names: Any = (), level: int = 0
    ) -> Any:
        if level:
            name = f"{scope['__package__'].rsplit('.', level - 1)[0]}.{name}".rstrip(".")
        module = self.load(name)
        if not names:
            return self.load(name.partition(".")[0])
        for child in names:
            if getattr(module, "__package__", None) == name and not hasattr(module, child):
                self.load(f"{name}.{child}")
        return module

    def _locate(self, path: str) -> Path:
        return self._flash / os.path.normpath("/" + path).lstrip("/\\")

    def _os(self) -> SimpleNamespace:
        locate = self._locate

        def ilistdir(path: str = "") -> Any:
            for entry in sorted(locate(path).iterdir()):
                yield entry.name, 0x4000 if entry.is_dir() else 0x8000, 0, entry.stat().st_size

        return SimpleNamespace(
            ilistdir=ilistdir,
            listdir=lambda path="": sorted(os.listdir(locate(path))),
            mkdir=lambda path: locate(path).mkdir(),
            rmdir=lambda path: locate(path).rmdir(),
            remove=lambda path: locate(path).unlink(),
            rename=lambda old, new: os.replace(locate(old), locate(new)),
            stat=lambda path: tuple(locate(path).stat()),
            statvfs=lambda path: (4096, 4096, 352, 300, 300, 0, 0, 0, 0, 255),
            getcwd=lambda: "/",
            sync=lambda: None,
        )


# CPython has no heap of its own to measure, so it reports none.
_GC = SimpleNamespace(
    collect=lambda: 0,
    enable=lambda: None,
    disable=lambda: None,
    threshold=lambda amount=-1: -1,
    mem_free=lambda: 0,
    mem_alloc=lambda: 0,
)
