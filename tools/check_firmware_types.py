"""Type-check firmware/ against the MicroPython stubs of each port. `make lint` runs it.

The ports' stubs overwrite each other, so each gets a folder of its own under build/.
"""

import ast
import subprocess
import sys
from pathlib import Path

from relaytune.board.linker.aliases import KNOWN

ROOT = Path(__file__).resolve().parent.parent
STUBS = {
    "rp2": "micropython-rp2-rpi-pico-stubs~=1.29.0",
    "esp32": "micropython-esp32-stubs~=1.29.0",
}
# The core is checked with the host, and the stubs' own mistakes are not ours. Values from the
# rig file have no static type, so returning one is allowed.
CONFIG = """
[mypy]
files = firmware
mypy_path = {stubs}, shared
custom_typeshed_dir = {stubs}
cache_dir = {stubs}-cache
no_site_packages = True
follow_imports = silent
follow_imports_for_stubs = True
strict = True
warn_return_any = False
warn_unused_ignores = False
"""
DEVICES = ["machine.pyi", "machine/*.pyi", "rp2/*.pyi", "_rp2.pyi", "select.pyi", "onewire.pyi"]
PORT_FLAGS = {
    "rp2": ["--always-true=RP2"],
    "esp32": ["--always-false=RP2", "--exclude=/pio.py$"],
}


def install(port: str) -> Path:
    folder = ROOT / "build" / "stubs" / port
    stamp = folder / "installed"
    if not stamp.exists() or stamp.read_text() != STUBS[port]:
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        if subprocess.run([*pip, "--upgrade", "--target", str(folder), STUBS[port]]).returncode:
            sys.exit(f"could not install {STUBS[port]}: check the network, and try again")
        stamp.write_text(STUBS[port])
    return folder


def check(port: str) -> bool:
    stubs = install(port)
    config = stubs.with_suffix(".ini")
    config.write_text(CONFIG.format(stubs=stubs.relative_to(ROOT)))
    print(f"firmware on {port}: ", end="", flush=True)
    command = [sys.executable, "-m", "mypy", f"--config-file={config}", *PORT_FLAGS[port]]
    return subprocess.run(command, cwd=ROOT).returncode == 0


def members(port: str) -> set[str]:
    """The methods and attributes of the devices that the firmware holds."""
    files = [path for name in DEVICES for path in install(port).glob(name)]
    nodes = [node for path in files for node in ast.walk(ast.parse(path.read_bytes()))]
    bodies = [each for node in nodes if isinstance(node, ast.ClassDef) for each in node.body]
    names = {each.name for each in bodies if isinstance(each, ast.FunctionDef)}
    return names | {ast.unparse(each.target) for each in bodies if isinstance(each, ast.AnnAssign)}


def check_aliases() -> bool:
    """The linker renames what we define, and cannot tell whose `value` or `deinit` is meant."""
    trees = [ast.parse(path.read_bytes()) for path in (ROOT / "firmware").rglob("*.py")]
    used = {
        node.attr for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Attribute)
    }
    theirs = {name for port in STUBS for name in members(port) if name.islower()}
    clashes = {name for name in used & theirs if not name.startswith("_")} - KNOWN
    if clashes:
        print(f"add to _THEIRS in board/linker/aliases.py: {' '.join(sorted(clashes))}")
    return not clashes


if __name__ == "__main__":
    passed = [check(port) for port in STUBS] + [check_aliases()]
    sys.exit(0 if all(passed) else 1)
