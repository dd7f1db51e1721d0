"""The stage that weighs the fits, and designs the PID.

It leaves the `usable` stations, their `gains`, and whether those are to be `guided`.
"""

from ..errors import TuneError, useless
from ..gains import Gains
from .reduction import sampled_ultimate
from .schedule import schedule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from ..experiment.setup import Setup
    from ..stages import Facts

_TRUSTED, _DOUBTFUL, _USELESS = 0.05, 0.2, 0.4  # the model's own error, as a share of y
_USELESS_IN_PLACE = 0.25  # with no journey, the fit is the main evidence that the drive moves y
_CAUTION = 3  # how fast doubt lowers Ms
_QUICKEST = 0.75  # samples: a rig that answers sooner has settled before each reading
_SELF_EXCITED = 0.03  # a damping so low is more likely a hum than a rig
_STICKY = 0.05  # of the drive's span, lost to friction and a dead zone
_CALM = 3.2  # derivative times in the integral time of such a rig: a brisker one makes it hunt
_FILL_GAIN = 0.3  # over the rig's gain and lateness: y arrives from below even if 40 % stronger


def think(found: "Facts") -> "Generator[None, None, None]":
    setup, warnings = found.setup, found.warnings
    stations = [station for station in found.stations if not _problem(station, setup)]
    problem = _problem(found.stations[0], setup)
    if problem and (len(stations) < 2 or problem.cause == "dt"):  # two others can stand in for it
        raise problem
    clearest = min(stations, key=lambda station: station.doubt)
    # A mechanism is much the same all along, so a poor fit adds nothing.
    if clearest.friction or clearest.balances:
        stations = [s for s in stations if s.doubt < max(2 * _TRUSTED, 3 * clearest.doubt)]
    main = stations[0]
    for station in found.stations:
        station.ms = 1 + (found.ms - 1) / (1 + _CAUTION * max(station.doubt - _TRUSTED, 0))
        if station not in stations:
            warnings.append(
                f"The rig could not be measured well at {station.line:.4g}, so try the gains there "
                "with care, or narrow working_range."
            )
    _warn(main, setup, warnings)
    yield None
    try:
        found.guided = True
        found.gains = yield from _design(found, stations)
    except ValueError as error:
        raise TuneError(
            f"The design failed: {error}. Choose another rule or a higher ms.", "design"
        )
    found.usable = stations


def _problem(station: "Facts", setup: "Setup") -> "TuneError | None":
    """Why this station's model is of no use."""
    model, dt = station.model, setup.dt
    hopeless = station.doubt > (_USELESS if station.step else _USELESS_IN_PLACE)
    # A position never settles, but the drive could take it from limit to limit within a sample.
    arrives = not model.integrating or abs(model.gain) * setup.u_span * dt > setup.y_span
    lags = model.denominator[2 if model.integrating else 1]
    sudden = station.residence < _QUICKEST or (arrives and lags + model.delay < dt)
    if sudden or (hopeless and station.turn < 2 and not station.ripple):
        return TuneError(
            f"dt = {dt:.4g} s is far too long for this rig: too much happens between one "
            "reading and the next. dt is in seconds, so 5 ms is 0.005. Make it at least ten "
            "times shorter.",
            "dt",
        )
    if hopeless or station.misfit > 0.7:
        return useless(f"the best explains only {max(100 * (1 - station.misfit), 0):.0f} % of y")
    if station.led:  # it has shown how it rings, and its relay ran quicker than a plain one
        return None
    if model.damping and model.damping < _SELF_EXCITED:
        return useless("y oscillates by itself, whatever the drive does")
    if sampled_ultimate(model, dt)[1] > 3 * station.period * dt:
        return useless("the best is far slower than the oscillation that was seen")
    return None


def _warn(main: "Facts", setup: "Setup", warnings: "list[str]") -> None:
    if main.doubt > _DOUBTFUL:
        warnings.append(
            f"The model explains only {100 * (1 - main.misfit):.0f} % of y, so the gains are "
            "cautious. Look for friction, noise or a changing load, and tune again."
        )
    if main.upset:
        warnings.append("The load changed during the experiment; the fit allows for that.")
    if main.fills:
        warnings.append(
            "y did not fall with the drive off, so the gains are for a rig that only fills: they "
            "come up to the set point from below, and do not make up for a leak."
        )
    elif main.line != setup.setpoint and not setup.range_span:
        warnings.append(
            f"The set point is close to a limit, so the rig was measured at {main.line:.5g}."
        )


def _design(found: "Facts", stations: "list[Facts]") -> "Generator[None, None, Gains]":
    setup, main = found.setup, stations[0]
    model, dt, drive_noise = main.model, setup.dt, found.drive_noise * setup.u_span
    if main.fills:  # integral action must overshoot, and there is no way back
        lag = dt * (main.noise * _FILL_GAIN / model.gain / dt / drive_noise) ** (2 / 3) / 2
        late = model.delay + model.tau + dt + lag
        gains, main.scale = Gains(_FILL_GAIN / model.gain / late, lag=lag), 1.0
    elif found.rule == "optimal":  # which needs none of the heap that the other rules take
        stickiness = (main.friction + main.dead_zone) / setup.u_span / _STICKY
        gains = yield from schedule(stations, dt, drive_noise)
        gains = gains.replace(ti=max(gains.ti, _CALM * gains.td * min(stickiness, 1)))
    else:
        from .rules import design_steps

        ultimate = sampled_ultimate(model, dt)
        design = yield from design_steps(found.rule, model, dt=dt, ms=main.ms, ultimate=ultimate)
        # A rule's routine notes on the sample time are no cause for worry.
        found.warnings += [n for n in design.notes if not n.startswith("The delay is taken")]
        if len(stations) == 1:  # the rule's own controller, as it was published
            found.guided = False
        gains = design.gains
        for station in stations:
            station.scale = sampled_ultimate(station.model, dt)[0] / ultimate[0]
    return gains
