"""A model of claims, as one more hazard of the chain."""

import numpy as np

from couloir.exposure.buildings import Buildings
from couloir.project.schema import Site
from couloir.risk.fn_curve import Crowds
from couloir.risk.integration import RULES, Rule
from couloir.risk.ledger import Ledger
from couloir.risk.portfolio.curves import condensed
from couloir.risk.tail import EventLosses
from couloir.study.exposures.scenarios import Exposure
from couloir.study.inputs import Inputs
from couloir.study.objects import Objects


def expose_to_claims(inputs: Inputs, site: Site, name: str, objects: Objects) -> Exposure:
    """It harms the property of buildings alone. A given event has no yearly risk, and so an empty ledger."""
    model = inputs.claims[name]
    assert isinstance(objects, Buildings)

    def ledger(rule: Rule) -> Ledger:
        losses, yearly = model.losses(site), model.basis != "event"
        row = np.flatnonzero(losses.building_loss * yearly).astype(np.int32)
        loss, claims = losses.building_loss[row, None], losses.building_claims[row, None]
        none, all_of_it = np.broadcast_to(0.0, loss.shape), np.broadcast_to(1.0, loss.shape)

        def events() -> EventLosses:
            amount, rate = condensed(losses.loss * yearly, len(losses.year_loss))
            return EventLosses(
                np.arange(len(rate)), np.zeros(len(rate), dtype=int), rate, np.ones(len(rate)), amount, 0 * rate
            )

        return Ledger(
            source=np.broadcast_to(np.int64(0), len(row)),
            object=row,
            place=row,
            risk={"property": loss, "people": none},
            by_rule={each: {"property": float(loss.sum()), "people": 0.0} for each in RULES},
            individual=none,
            level=np.broadcast_to(np.int8(0), loss.shape),
            factors={
                "frequency": claims,
                "damage": loss / np.maximum(claims * objects.value[row, None], 1e-300),
                "spatial_probability": all_of_it,
            }
            | dict.fromkeys(("intensity", "presence", "lethality"), none),
            crowds=lambda: Crowds(*np.zeros((5, 0), dtype=int)),
            event_losses=events,
        )

    return Exposure(
        objects, np.full(1, np.nan), [], model.check(site), ledger, lambda _: np.zeros(len(objects), dtype=np.uint8)
    )
