"""`Guided` and its `Path` in integers, step for step. Viper compiles it to machine code.

It works on one array of 32-bit words, which `fixed_guided` fills. Drives are in counts, distances
in sixteenths of a count, and speeds in 2 ** -FINE of that a sample. `<< pad >> pad` restores a
word's sign on a 64-bit machine. A store to a word is a statement of its own: before MicroPython
1.26, one beyond the 32nd spoils any other value that the statement holds.
"""

from .fixed_kernel import micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

const = int

# Settings.
PAD = const(0)
FINE = const(1)
SIGN = const(2)  # 1 where more drive lowers y
PACE = const(3)  # in 2 ** FINE / TIME samples
SAMPLE = const(4)  # one of those
PULL = const(5)  # these two are shares of WHOLE
BRAKING = const(6)
LEAK = const(7)  # a share of 2 ** (15 + LEAK_SHIFT)
LEAK_SHIFT = const(8)
LEAD = const(9)  # the delay, in 2 ** (FINE - 10) samples
UNIT = const(10)  # a speed times DRAG, over this, is a drive
FRICTION = const(11)
CREEP = const(12)
REST_Y = const(13)
STILL = const(14)
ZONE = const(15)
IDLE = const(16)
STEEPNESS = const(17)
U_MIN = const(18)
U_MAX = const(19)
LEAST = const(20)  # the same limits, without the dead zone
MOST = const(21)
STUCK = const(22)  # in samples
END = const(23)  # of the table
# The table's row where the path is. A path with less than NEAR left to go has arrived.
ROW_Y = const(24)
HOLD = const(25)
DRAG = const(26)
INERTIA = const(27)
SCALE = const(28)  # of WHOLE / 256
COAST = const(29)
NEAR = const(30)
# State. All from MOVING on is 0 while the path rests.
SETPOINT = const(31)
U = const(32)
LAST_Y = const(33)
STOOD = const(34)
BIAS_BEFORE = const(35)
FILLS = const(36)  # a setting, which is seldom looked at
MOVING = const(37)
CHANGE = const(38)
RAMP = const(39)
GAP = const(40)
BEHIND = const(41)
SPEED = const(42)
CARRY = const(43)
HELD = const(44)
EFFORT = const(45)
SINCE = const(46)
DUE = const(47)
FIRST_LAG = const(48)
TABLE = const(51)

COLUMNS = const(7)
WHOLE = const(1 << 28)
TIME = const(1 << 18)
# Words of the feedback's kernel.
_LOW = const(3)
_HIGH = const(4)
_SHIFT = const(5)
_BIAS = const(8)


@micropython.viper  # type: ignore[untyped-decorator]
def ratio(a: int, b: int, c: int) -> int:
    """a * b / c to 14 bits, and at most WHOLE in size. b is not negative, and c is positive."""
    size, shift = a, 0
    if a < 0:
        size = 0 - a
    # Each is brought to 15 bits, and their product to 30. Long strides come first, for speed.
    if size >= 1 << 22:
        size, shift = size >> 8, 8
    if size >= 1 << 18:
        size, shift = size >> 4, shift + 4
    while size >= 1 << 15:
        size, shift = size >> 1, shift + 1
    if b >= 1 << 22:
        b, shift = b >> 8, shift + 8
    if b >= 1 << 18:
        b, shift = b >> 4, shift + 4
    while b >= 1 << 15:
        b, shift = b >> 1, shift + 1
    size *= b
    if size == 0:
        return 0
    while size < 1 << 26:
        size, shift = size << 4, shift - 4
    while size < 1 << 29:
        size, shift = size << 1, shift - 1
    if c >= 1 << 22:
        c, shift = c >> 8, shift - 8
    if c >= 1 << 18:
        c, shift = c >> 4, shift - 4
    while c >= 1 << 15:
        c, shift = c >> 1, shift - 1
    size //= c
    if shift < -30:
        return 0
    if shift < 0:
        size, shift = ((size >> (-1 - shift)) + 1) >> 1, 0
    size = WHOLE if shift > 28 or size > WHOLE >> shift else size << shift
    return 0 - size if a < 0 else size


@micropython.viper  # type: ignore[untyped-decorator]
def look_up(words: object) -> int:
    w = ptr32(words)
    pad, low, last = w[PAD], TABLE, w[END] - COLUMNS
    y = (w[SETPOINT] - ((w[GAP] << pad >> pad) >> 4)) << pad >> pad
    while low < last and y >= w[low + COLUMNS] << pad >> pad:
        low += COLUMNS
    high, share = low, 0
    y -= w[low] << pad >> pad
    if low < last and y > 0:
        high += COLUMNS
        share = int(ratio(y, 0x8000, (w[high] - w[low]) << pad >> pad))
    column = 1
    while column < COLUMNS:
        rise = (w[high + column] - w[low + column]) << pad >> pad
        rise = (rise >> 15) * share + ((rise & 0x7FFF) * share >> 15)
        w[ROW_Y + column] = w[low + column] + rise
        column += 1
    hold = w[HOLD] << pad >> pad
    if hold < w[LEAST] << pad >> pad:
        w[HOLD] = w[LEAST]
    elif hold > w[MOST] << pad >> pad:
        w[HOLD] = w[MOST]
    return 0  # viper knows no None


@micropython.viper  # type: ignore[untyped-decorator]
def _advance(words: object, change: int, short: int) -> int:
    w = ptr32(words)
    pad, fine = w[PAD], w[FINE]
    since = w[SINCE] + 1
    if change != 0:
        ramp = w[CHANGE] << pad >> pad
        if since > w[STUCK] or (change ^ ramp) < 0:
            ramp = 0
        elif 0 < change < ramp or ramp < change < 0:
            ramp = change
        fastest = WHOLE >> (fine + 4)
        ramp = fastest if ramp > fastest else 0 - fastest if ramp < 0 - fastest else ramp
        ramp = (ramp << (fine + 4)) // since
        w[RAMP] = ramp
        w[CHANGE] = change
        w[DUE] = since + (since >> 1)
        since = 0
    elif since >= w[DUE]:
        w[RAMP] = 0
    w[SINCE] = since & (WHOLE - 1)

    speed = w[SPEED] << pad >> pad
    moved = (speed + w[CARRY]) >> fine
    w[CARRY] = speed + w[CARRY] - (moved << fine)
    gap = (w[GAP] << pad >> pad) + (change << 4) - moved
    way = w[FILLS] << pad >> pad
    if way != 0:
        gap *= way
        short *= way
        if short < 0 or gap < 0:
            gap = 0
        elif gap >> 4 > short:
            gap = short << 4
        gap *= way
    w[GAP] = gap
    behind, at = gap, FIRST_LAG
    while at < TABLE:
        lagging = (w[at] << pad >> pad) + moved
        moved = ((lagging >> 15) * w[LEAK] + ((lagging & 0x7FFF) * w[LEAK] >> 15)) >> w[LEAK_SHIFT]
        if moved == 0 and lagging > 0:  # or it would never get to 0
            moved = 1
        w[at] = lagging - moved
        behind += lagging - moved
        at += 1
    w[BEHIND] = behind

    left = (0 - gap if gap < 0 else gap) + (0 - behind if behind < 0 else behind)
    left += ((0 - speed if speed < 0 else speed) >> 4) * (w[PACE] // (TIME >> 4))
    w[MOVING] = 1
    if change == 0 and left <= w[NEAR]:
        at = MOVING
        while at < TABLE:
            w[at] = 0
            at += 1
    return int(look_up(words))


@micropython.viper  # type: ignore[untyped-decorator]
def _wanted_speed(words: object, below: int, above: int) -> int:
    """Head for the set point no faster than allows a stop there."""
    w = ptr32(words)
    pad = w[PAD]
    speed, ramp, gap = w[SPEED] << pad >> pad, w[RAMP] << pad >> pad, w[GAP] << pad >> pad
    closing, brake, time = speed - ramp, 0 - below, w[PACE]
    if closing < 0:
        closing, brake = 0 - closing, above
    if closing != 0 and w[INERTIA] != 0:
        brake = (brake >> 5) * (w[BRAKING] >> 18) >> 4 if brake > 0 else 0  # twice over
        resistance = w[DRAG] + int(ratio(brake, w[UNIT], closing))
        time += int(ratio(w[INERTIA], w[SAMPLE], resistance))
    if ramp != 0:
        gap += int(ratio(ramp, w[LEAD], 1 << 10)) - (ramp >> w[FINE])
    short = ramp + int(ratio(gap, TIME, time)) - speed
    gain = int(ratio(short, w[PULL], WHOLE))
    if gain == 0 and short != 0:
        gain = 1 if short > 0 else -1
    return speed + gain  # type: ignore[no-any-return]


@micropython.viper  # type: ignore[untyped-decorator]
def _drive(words: object, bias: int, u: int) -> int:
    """Choose the next speed, and return the drive for it. `bias` and `u` are the feedback's."""
    w = ptr32(words)
    pad, coast = w[PAD], w[COAST]
    low, high = (w[LEAST] - w[HOLD]) << pad >> pad, (w[MOST] - w[HOLD]) << pad >> pad
    if w[SIGN] != 0:
        low, high = 0 - high, 0 - low
        bias, u = 0 - bias, 0 - u
    below, above = low - bias, high - bias
    low, high = low - u, high - u
    low, high = below if low < below else low, above if high > above else high
    if coast != 0:
        target = (w[SETPOINT] - w[REST_Y]) << pad >> pad
        here = target - ((w[GAP] << pad >> pad) >> 4)
        if target >= 0 and here > 0:
            most = coast - (low - below if low - below < coast >> 1 else coast >> 1)
            below = 0 - coast if below < 0 - coast else below
            low = 0 - most if low < 0 - most else low
        elif target <= 0 and here < 0:
            most = coast - (above - high if above - high < coast >> 1 else coast >> 1)
            above = coast if above > coast else above
            high = most if high > most else high

    speed, wanted = w[SPEED] << pad >> pad, int(_wanted_speed(words, below, above))
    steady, heavy = int(ratio(speed, w[DRAG], w[UNIT])), w[DRAG] + w[INERTIA]
    if w[FRICTION] != 0:
        rubbing = int(ratio(ratio(wanted, w[DRAG], w[UNIT]), w[FRICTION], w[CREEP]))
        most = w[FRICTION]
        steady += most if rubbing > most else 0 - most if rubbing < 0 - most else rubbing
    effort = steady + int(ratio(wanted - speed, heavy, w[UNIT]))
    possible = low if effort < low else high if effort > high else effort
    w[HELD] = possible - effort if w[SIGN] != 0 else effort - possible
    if possible != effort:  # a drive with nothing to spare slows the path, but never turns it back
        slowed = speed + int(ratio(possible - steady, w[UNIT], heavy))
        low = high = 0
        if wanted < low:
            low = wanted
        if speed < low:
            low = speed
        if wanted > high:
            high = wanted
        if speed > high:
            high = speed
        wanted = low if slowed < low else high if slowed > high else slowed
    w[SPEED] = wanted
    possible = 0 - possible if w[SIGN] != 0 else possible
    w[EFFORT] = possible
    return possible


class Follower:
    """`feedback` is the `update` of a `FixedPID`, and `feedback_words` are its kernel's."""

    def __init__(self, words: "Any", feedback: "Any", feedback_words: "Any") -> None:
        self.words, self.feedback, self.feedback_words = words, feedback, feedback_words

    @micropython.viper  # type: ignore[untyped-decorator]
    def update(self, setpoint: int, y: int) -> int:
        """Take one sample and return the drive."""
        words = self.words
        w, kernel = ptr32(words), ptr32(self.feedback_words)
        pad, shift = w[PAD], kernel[_SHIFT]
        change = (setpoint - w[SETPOINT]) << pad >> pad
        if change != 0 or w[MOVING] != 0:
            w[SETPOINT] = setpoint
            _advance(words, change, (setpoint - y) << pad >> pad)
        hold, bias = w[HOLD] << pad >> pad, kernel[_BIAS] << pad >> pad
        if y != w[LAST_Y] << pad >> pad:  # as `Guided._catch_slip`
            if w[STOOD] >= w[STUCK] and w[STILL] != 0:
                back, most = (bias - w[BIAS_BEFORE]) << pad >> pad >> 1, w[FRICTION] >> shift
                bias -= most if back > most else 0 - most if back < 0 - most else back
                kernel[_BIAS] = bias
            w[LAST_Y] = y
            w[STOOD] = 0
        elif w[STOOD] < w[STUCK]:
            if w[STOOD] == 0:
                w[BIAS_BEFORE] = bias
            w[STOOD] = w[STOOD] + 1
        kernel[_LOW] = 0 - ((hold - (w[LEAST] << pad >> pad)) >> shift)
        kernel[_HIGH] = ((w[MOST] << pad >> pad) - hold) >> shift

        error = y - setpoint + ((w[BEHIND] << pad >> pad) >> 4)
        if 0 - w[STILL] < error < w[STILL]:
            error = 0
        u = int(self.feedback(0, ratio(error, w[SCALE], WHOLE >> 8)))
        if w[MOVING] != 0:
            u += int(_drive(words, bias << shift, u))
            held, pushed = w[HELD] << pad >> pad, (kernel[_BIAS] << pad >> pad) - bias
            if held != 0 and (held ^ pushed) >= 0:  # anti-windup: the drive is all in use
                kernel[_BIAS] = bias
        u += hold
        zone = w[ZONE]
        lift = w[STEEPNESS] * (u - (w[IDLE] << pad >> pad))
        u += zone if lift > zone else 0 - zone if lift < 0 - zone else lift
        low, high = w[U_MIN] << pad >> pad, w[U_MAX] << pad >> pad
        u = low if u < low else high if u > high else u
        w[U] = u
        return u  # type: ignore[no-any-return]
