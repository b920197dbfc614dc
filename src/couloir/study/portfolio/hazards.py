"""The models of claims, by the name that a project gives them."""

from collections.abc import Mapping

from couloir.study.portfolio.base import ClaimsHazard
from couloir.study.portfolio.deposits import DebrisDeposits
from couloir.study.portfolio.hail.footprints import HailFootprints
from couloir.study.portfolio.hail.mapped import HailMap
from couloir.study.portfolio.hail.storms import HailStorms
from couloir.study.portfolio.landslides import Rainfall
from couloir.study.portfolio.sinkholes import Inventory

CLAIMS_MODELS: Mapping[str, type[ClaimsHazard]] = {
    "inventory": Inventory,
    "footprints": HailFootprints,
    "hail_map": HailMap,
    "storms": HailStorms,
    "rainfall": Rainfall,
    "deposits": DebrisDeposits,
}
