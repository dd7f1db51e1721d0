import importlib
import sys

import pytest

from relaytune.board.bundle import PACKAGES, image
from relaytune.board.linker import Program, link
from relaytune.rig import preset_rig

SOURCES = {
    "relaytune_core.__init__": b"",
    "relaytune_core.messages": (PACKAGES["relaytune_core"] / "messages.py").read_bytes(),
    "relaytune_core.base": b"""
TYPE_CHECKING = False
if TYPE_CHECKING:
    import absent
BITS = 4
FULL, _HALF = 1 << BITS, 0.5
FIRST, SECOND = range(2)
_NEGATIVE = -3
class Counter:
    def __init__(self, origin: "absent.Number") -> None:
        self._total = _helper(origin) * _HALF + _NEGATIVE**2
    def total(self):
        return self._total
    def never_asked(self):
        return never_called()
class Facts:
    def __init__(self, **values):
        for key, each in values.items():
            setattr(self, key, each)
class Stalled(ValueError):
    pass
def _helper(amount):
    return amount
def never_called():
    pass
""",
    "relaytune_fw.__init__": b"",
    "relaytune_fw.helping": b"""
from relaytune_core import base
def _helper(amount, scaling=1):
    return amount * scaling + base.SECOND
def doubled(amount):
    return _helper(amount, scaling=2)
""",
    "relaytune_fw.later": b"""
from relaytune_core.base import Counter, Stalled
def finish(bag):
    return Counter(bag.portion + bag.bonus).total(), getattr(bag, "named"), repr(Stalled())
""",
    "relaytune_fw.user": b'''
import importlib
from relaytune_core.base import FULL, Counter, Facts
from .helping import doubled
class Doubler(Counter):
    def __init__(self, first):
        super().__init__(origin=first)
        self._factor, self._margin = 2, FULL
    def outcome(self):
        """A docstring is no message, however long it is."""
        return self.total() * self._factor + self._margin
def work(number, digits=1):
    bag = Facts(portion=doubled(number), named=dict(spelling=1))
    bag.bonus = sum([FULL for FULL in (1, 2)])
    rest = importlib.import_module("relaytune_fw.later").finish(bag)
    figure = Doubler(number).outcome()
    return f"the answer for {number!r}, in {{braces}}, is {figure:.{digits}f} {rest}"
''',
}
ANSWER = "the answer for 4, in {braces}, is 38.00 (15.0, {'spelling': 1}, 'Stalled()')"


def linked(sources=SOURCES):
    modules = [name.removesuffix(".__init__") for name in sources]
    return link(Program(sources), modules, ["relaytune_fw.user"], called=["work"])


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Calls `work` in these files, which stand in for both packages meanwhile."""

    def call(files):
        for name, text in ({"relaytune_fw.__init__": b""} | files).items():
            path = tmp_path / (name.replace(".", "/") + ".py")
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(text)
        return importlib.import_module("relaytune_fw.user").work(4, 2)

    def take_ours():
        names = [name for name in sys.modules if name.partition(".")[0] in PACKAGES]
        return {name: sys.modules.pop(name) for name in names}

    monkeypatch.syspath_prepend(tmp_path)
    real = take_ours()
    yield call
    take_ours()
    sys.modules.update(real)


def test_the_sample_means_what_the_next_test_expects(run):
    assert run(SOURCES) == ANSWER


def test_linked_code_keeps_its_meaning(run):
    units = linked().units
    # The messages stand after the code, where Python takes a single one for a comment.
    assert run({name: unit.source + b"#" + unit.messages for name, unit in units.items()}) == ANSWER


def test_it_loses_its_names_its_messages_and_what_is_never_reached():
    text = b"".join(unit.source for unit in linked().units.values()).decode()
    for gone in ("absent", "FULL", "SECOND", "_total", "Counter", "never", "the answer", "portion"):
        assert gone not in text


def test_a_module_joins_its_only_user_and_stands_apart_from_two():
    homes = linked().homes
    assert homes["relaytune_fw.helping"] == "relaytune_fw.user"
    assert homes["relaytune_core.base"] == "relaytune_fw.base"
    assert homes["relaytune_fw.later"] == "relaytune_fw.later"


def test_an_assignment_in_parallel_gains_no_brackets():
    source = b"_TWO = 2\ndef work(b):\n    a, b = b, _TWO\n"
    text = linked({"relaytune_fw.user": source}).units["relaytune_fw.user"].source.decode()
    assert text.splitlines()[1].endswith(", 2")


def test_a_driver_keeps_its_messages_since_the_tick_may_not_open_a_file():
    driver = b"def read():\n    raise OSError('the sensor does not answer on its bus')"
    user = b"from .sensors.mine import read\nwork = read"
    units = linked(SOURCES | {"relaytune_fw.sensors.mine": driver, "relaytune_fw.user": user}).units
    assert b"does not answer" in units["relaytune_fw.user"].source


def test_the_i2c_bus_keeps_its_messages_since_a_missing_device_fails_at_every_tick():
    rig = preset_rig("motor-position", sensor={"type": "as5600", "sda": 4, "scl": 5})
    code = b"".join(unit.source for unit in image(rig).units.values())
    assert b"nothing answers at I2C address" in code


def test_a_global_that_changes_may_not_be_used_from_another_module():
    counter = b"count = 0\ndef bump():\n    global count\n    count += 1"
    user = b"from . import helping\ndef work():\n    return helping.count"
    with pytest.raises(ValueError, match="only fixed globals"):
        linked(SOURCES | {"relaytune_fw.helping": counter, "relaytune_fw.user": user})
