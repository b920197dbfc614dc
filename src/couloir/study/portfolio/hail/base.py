"""What the models of hail share: the laws of a claim, and how often each size is seen."""

import numpy as np

from couloir.arrays import Floats, Ints, sum_by
from couloir.findings import InputError
from couloir.hazard.hail.frequency import STEP_CM
from couloir.language import tr
from couloir.project.schema import Hazard
from couloir.risk.portfolio.laws import FixedCost, GammaShare, LogisticShare
from couloir.risk.portfolio.models import HailLaws
from couloir.stats.draws import Draws
from couloir.study.portfolio.base import ClaimsHazard
from couloir.study.portfolio.books import Insured

_STEPS = 201


class HailHazard(ClaimsHazard):
    def laws(self, hazard: Hazard, insured: Insured) -> HailLaws:
        if hazard.loss_ratio and hazard.claim_cost:
            raise InputError(tr("{key}: give either loss_ratio or claim_cost.", key=self.key))
        if not (hazard.loss_ratio or hazard.claim_cost):
            raise InputError(
                tr(
                    "{key}: say what a claim costs. 'couloir fit hail' finds either line from past claims:\n"
                    '    loss_ratio = {{ law = "gpd", shape = …, scale_per_cm = … }}\n'
                    "    claim_cost = {{ mean = 1623, per_cm = 695 }}  # these are the Swiss figures of Nicolet's "
                    "thesis",
                    key=self.key,
                )
            )
        given, fixed, resists = hazard.share_damaged, hazard.claim_cost, insured.numbers(hazard.resists)
        if resists.max() > 10:
            raise InputError(
                tr("{key}.resists is in cm, and cannot be {value}.", key=self.key, value=f"{resists.max():g}")
            )
        return HailLaws(
            GammaShare(given.shape_per_cm, given.scale_per_cm)
            if given.law == "gamma"
            else LogisticShare(given.midpoint, given.width, given.maximum),
            FixedCost(fixed.mean, fixed.per_cm) if fixed else self._ratio_cost(hazard.loss_ratio),  # type: ignore[arg-type]
            resists,
        )


def event_work(laws: HailLaws, cell: Ints, where: Ints, size: Floats, events: int) -> float:
    """The mean number of cells and claims in an event, from a sample of its entries."""
    step, count = max(1, len(size) // 20_000), np.bincount(cell[cell >= 0])
    shares = laws.share.mean(size[::step].astype(float), np.arange(16)[:, None], Draws(0, 16))
    return float(len(size) + step * (np.atleast_2d(shares) @ count[where[::step]]).mean()) / events


def counts_by_size(cell: Ints, where: Ints, size: Floats) -> Floats:
    """How often each cell has a size in each step, and in a last row the sum of each step's sizes.

    A step starts at a whole millimetre, so that it holds no hail from both sides of what a building resists.
    """
    step, shape = (size / STEP_CM + 1e-4).astype(int).clip(0, _STEPS - 1), (cell.max() + 1, _STEPS)
    often = sum_by(where * _STEPS + step, np.ones(len(size)), shape[0] * _STEPS).reshape(shape)
    return np.vstack([often, sum_by(step, size.astype(float), _STEPS)])


def sizes_seen(by_size: Floats) -> tuple[Floats, Floats]:
    """The mean size in each step that occurs, and how often each cell has it."""
    steps = np.flatnonzero(by_size[:-1].any(axis=0))
    often = by_size[:-1, steps]
    return np.maximum(by_size[-1, steps] / often.sum(axis=0), np.maximum(STEP_CM * steps, 1e-9)), often
