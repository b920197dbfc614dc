"""How a project describes a regional screening."""

from typing import Annotated

from pydantic import Field

from couloir.project.values import Amount, Atom, Name, Number, Positive, Section

# Horton et al. (2013), at second hand. They give exponents of 4 to 6, of which the lowest spreads widest.
DEBRIS_FLOW = {"travel_angle": 11.0, "exponent": 4.0, "velocity_cap": 15.0}
BLOCK_DIAMETER_M = 0.25  # Michoud et al. (2012)


class Count(Atom):
    """The events that reached a part of a route."""

    route: Name
    from_m: Number | None = None
    to_m: Number | None = None
    events: Amount
    years: Positive


class SpreadingKeys(Section):
    travel_angle: Annotated[Positive, Field(ge=3, lt=80)] | None = None
    """The slope of the energy line, in degrees."""
    exponent: Annotated[Positive, Field(le=50)] | None = None
    """Holmgren's: 1 spreads widely, and 50 follows the steepest way."""
    velocity_cap: Positive | None = None
    """In m/s."""
    calibration: tuple[Count, ...] = ()
    """Without it, the results are relative."""
    event_width: Positive | None = None
    """In metres along a road. Of rockfall, the diameter of a block."""
