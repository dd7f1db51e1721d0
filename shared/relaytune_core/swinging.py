"""Whether a closed loop swings to and fro. It works in any units, and in integers too."""

NOISE = 4  # sigmas of noise and ripple: an error within this is theirs
LARGE = 0.02  # of y's span: a swing that matters however little the drive moves
TRAVEL = 0.2  # of the drive's span: a swing that matters however little y moves
_HALF_WAVES = 6  # in a row: a loop that is only settling makes fewer


class Swinging:
    """A half wave takes the error from beyond `noise` on one side to beyond it on the other.

    It counts if it took no more than `patience`, and the error reached `large` or the drive
    travelled `travel`.
    """

    def __init__(self, noise: float, large: float, travel: float, patience: float) -> None:
        self._noise, self._large, self._travel, self._patience = noise, large, travel, patience
        self._side = self._count = self._age = 0
        self._peak: float = 0
        self._least: float = 0
        self._most: float = 0
        self._u: float = 0

    def take(self, error: float, u: float, elapsed: int = 1) -> bool:
        self._age += elapsed
        if self._age > self._patience:
            self._side = self._count = self._age = 0
        size = abs(error)
        self._least, self._most = min(self._least, u), max(self._most, u)
        if size > self._noise and error * self._side <= 0:
            wide = self._peak > self._large or self._most - self._least > self._travel
            self._count = self._count + 1 if self._side and wide else 0
            self._side, self._age = 1 if error > 0 else -1, 0
            # A quick half wave may get but one look, so those on each side of it count too.
            self._peak, self._least, self._most = size, min(u, self._u), max(u, self._u)
        self._peak, self._u = max(self._peak, size), u
        return self._count >= _HALF_WAVES
