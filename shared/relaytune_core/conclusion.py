"""The stage that gives the gains their guide, and sums the tune up."""

from .design.guidance import build_guide, pace_steps
from .design.reduction import sampled_ultimate
from .design.stability import peak_sensitivity_steps
from .overlay import settle
from .result import TuneResult

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from .stages import Facts

_TOO_BOLD = 1.3  # times the Ms that was asked for
_NOISE_BAND = 3  # sigmas


def think(found: "Facts") -> "Generator[None, None, None]":
    setup, stations, gains = found.setup, found.usable, found.gains
    main, warnings = stations[0], found.warnings
    if found.guided:
        pace = yield from pace_steps(stations, gains, setup.dt)
        settle()
        guide = build_guide(setup, found.rest, stations, pace, found.sensor.quantum)
        gains = gains.replace(guide=guide)
    ku, pu = sampled_ultimate(main.model, setup.dt)
    ms = yield from peak_sensitivity_steps(main.model, gains, setup.dt)
    if found.rule == "optimal" and ms > _TOO_BOLD * found.ms:
        warnings.append(
            "The rig behaved so differently across working_range that no one set of gains suits "
            "all of it. Look for something loose, or narrow working_range, and tune again."
        )
    settle()
    found.result = TuneResult(
        main.model,
        gains,
        rule=found.rule,
        ms=ms,
        ku=ku,
        pu=pu,
        fit_percent=100 * (1 - main.misfit),
        noise=main.noise,
        warnings=warnings,
        ripple=max(station.ripple for station in stations),
        deadband=max(
            _NOISE_BAND * (main.noise + main.ripple),
            found.sensor.quantum * 1.5,
            (2 * main.friction + main.fills * main.dead_zone / 5) / abs(gains.kp),
        ),
        stations=[_summary(station, setup.dt) for station in stations],
    )


def _summary(station: "Facts", dt: float) -> "dict[str, Any]":
    values = {key: getattr(station, key) for key in ("model", "ms", "noise", "ripple")}
    return dict(values, y=station.line, ripple_period=station.ripple_period * dt)
