"""A project's network, solved."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from couloir import limits
from couloir.arrays import Floats, Ints, max_by, sum_by
from couloir.files.held import HeldGrid
from couloir.findings import InputError, counted, listing
from couloir.project.values import years_text
from couloir.risk.network.factors import TooLargeError
from couloir.risk.network.inference import Facts, ImpossibleError, Query, choice, optimal
from couloir.risk.network.losses import mutual_information, site_losses
from couloir.risk.network.model import Network
from couloir.risk.network.yearly import Exposed
from couloir.risk.tail import Exceedances
from couloir.study.network.places import alike_cells
from couloir.study.network.setup import Setup

_FACTS_AT_ONCE = 4096
PLACE_COLUMNS = ["kind", "object", "x", "y"]
PROBABILITY, MONEY, UTILITY = "probability", "money", "utility"


@dataclass(frozen=True)
class Column:
    """A result at each solved place. `elsewhere` holds where no scenario comes."""

    values: Floats
    unit: str
    elsewhere: float = np.nan


@dataclass(frozen=True, eq=False)
class Solved:
    """`solved` gives for each cell or object's place its row in the `columns`, or −1 if it has none.

    `figures` are those of the summary, `scenarios` the costs by scenario and type, and `losses` the site's by option.
    """

    setup: Setup
    solved: Ints
    columns: Mapping[str, Column]
    figures: dict[str, Any]
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)
    losses: Mapping[str, Exceedances] = field(default_factory=dict)

    def table(self) -> pd.DataFrame:
        """One row for each object's place that is solved."""
        if self.setup.per_cell:
            return pd.DataFrame(columns=PLACE_COLUMNS)
        frame, rows = self.setup.places.frame[self.solved >= 0], self.solved[self.solved >= 0]
        results = pd.DataFrame({name: column.values[rows] for name, column in self.columns.items()})
        return pd.concat([frame[PLACE_COLUMNS].reset_index(drop=True), results], axis=1)

    def grid(self, name: str) -> Floats:
        """An object's money is shared among its cells; of its probabilities, a cell shows the highest."""
        setup, column, lattice = self.setup, self.columns[name], self.setup.lattice
        assert lattice
        values = np.append(column.values, column.elsewhere).astype(np.float32)[self.solved]
        if not setup.per_cell:
            owner, cell, size = setup.places.owner, setup.places.cell, lattice.width * lattice.height
            owner, cell = owner[own := self.solved[owner] >= 0], cell[own]
            cells, at = np.unique(cell, return_inverse=True)
            shares = values[owner] / np.bincount(owner, minlength=len(values))[owner]
            summed = (
                sum_by(at, shares, len(cells))
                if column.unit in (MONEY, UTILITY)
                else max_by(at, values[owner], len(cells))
            )
            values = np.full(size, np.nan, dtype=np.float32)
            values[cells] = summed
        elif setup.driver:
            values[~setup.flows.setups.base.measured.ravel()] = np.nan
        return values.reshape(lattice.shape)


def check_network(setup: Setup) -> None:
    """Read the evidence, and see that the tables hold with it and that it is possible."""
    places, weight, _ = _kinds(setup, [])
    # Under a hazard, only the places that it reaches need complete evidence, and they are not yet known.
    own = setup.complete(places) if setup.driver else np.arange(len(places))
    facts, network = setup.facts(places[own], None if setup.driver else weight[own]), setup.network
    for part in _parts(facts.distinct()[0]):
        query = Query(
            network, part, dict.fromkeys([*network.decisions, *([setup.driver.node] if setup.driver else [])])
        )
        for name in network.nodes:
            query.table(name)
        try:
            _ = query.evidence
        except ImpossibleError as error:
            same = np.all([facts.evidence[name] == state for name, state in error.states.items()], axis=0)
            raise _impossible(setup, error, places[own][same], weight[own][same]) from None


def solve_network(setup: Setup) -> Solved:
    setup.inputs.effort.progress("Solving the network", None)
    if not setup.driver:
        return _plain(setup)
    model, site = setup.flows, setup.inputs.variants.site(())
    ensemble, quantity = model.ensemble(site), "depth" if model.process.needs_velocity else "pressure"
    members = [ensemble.grid(quantity, years, n) for years in model.periods for n in range(len(model.shifts))]
    return under_hazard(setup, members, model.periods, model.weights)


def _kinds(setup: Setup, members: list[HeldGrid]) -> tuple[Ints, Floats, Ints]:
    """One cell or place of each kind, how many it stands for, and the kind of each."""
    if not setup.per_cell:
        return np.arange(count := len(setup.places.frame)), np.ones(count), np.arange(count)
    assert setup.lattice
    classify = setup.driver.classes if setup.driver else np.asarray
    kind, first = alike_cells(setup.lattice.width * setup.lattice.height, setup.evidence.values(), members, classify)
    limits.refuse_above(
        limits.NETWORK_KINDS, len(first), "network: cells that differ in their evidence", "Merge states."
    )
    return first, np.bincount(kind).astype(float), kind


def _parts(facts: Facts) -> Iterator[Facts]:
    return (facts.at(slice(first, first + _FACTS_AT_ONCE)) for first in range(0, facts.count, _FACTS_AT_ONCE))


def _plain(setup: Setup) -> Solved:
    network, (places, weight, kind) = setup.network, _kinds(setup, [])
    facts, which = setup.facts(places, weight).distinct()
    parts = [list(_answers(network, part, setup.given.query)) for part in _parts(facts)]
    columns = _named(
        (name, Column(np.concatenate([part[n][1] for part in parts])[which], unit))
        for n, (name, _, unit) in enumerate(parts[0])
    )
    return Solved(setup, kind, columns, _figures(setup, columns, weight))


def _answers(network: Network, facts: Facts, asked: tuple[str, ...]) -> Iterator[tuple[str, Floats, str]]:
    query = Query(network, facts, {})
    best, (worth, sign, unit) = (
        optimal(query),
        ("expected_cost", 1, MONEY) if network.in_costs else ("expected_utility", -1, UTILITY),
    )
    for name in dict.fromkeys([*asked, *network.decisions]):
        for state, chances in zip(network.nodes[name].states, best.given((name,)).T, strict=True):
            yield f"{name}_{state}", chances, PROBABILITY
    if network.worths:
        yield worth, sign * best.cost(), unit
    for name in network.decisions:
        for option, state in enumerate(network.nodes[name].states):
            yield (
                f"{worth}_{name}_{state}",
                sign * optimal(query.having({name: choice(network, name, option)})).cost(),
                unit,
            )


def _named(columns: Iterator[tuple[str, Column]]) -> dict[str, Column]:
    """Names that differ only in letter case would be one file on some systems."""
    named: dict[str, Column] = {}
    for name, column in columns:
        while name.casefold() in (*PLACE_COLUMNS, *map(str.casefold, named)):
            name += "_"
        named[name] = column
    return named


def _impossible(setup: Setup, error: ImpossibleError, places: Ints, weight: Floats) -> InputError:
    if setup.per_cell and setup.lattice:
        x, y = setup.lattice.to_map(np.array([divmod(places[0], setup.lattice.width)[::-1]]) + 0.5)[0]
        return InputError(f"{error} It holds in {counted(weight.sum(), 'cell')}, such as at x {x:.0f}, y {y:.0f}.")
    return InputError(f"{error} It holds at {listing(dict.fromkeys(setup.places.frame['object'][places]))}.")


def _figures(setup: Setup, columns: Mapping[str, Column], weight: Floats) -> dict[str, Any]:
    return {
        "places": "cells" if setup.per_cell else "objects",
        "count": int(weight.sum()),
        "mean": {
            name: float(np.average(each.values, weights=weight))
            for name, each in columns.items()
            if each.unit == PROBABILITY
        },
        "total": {
            name: float(weight @ each.values)
            for name, each in columns.items()
            if each.unit != PROBABILITY and name not in ("cost_lower", "cost_upper")
        },
    }


def under_hazard(setup: Setup, members: list[HeldGrid], periods: list[float], friction: Floats) -> Solved:
    """`members` holds each scenario's grids, one for each class of friction. Unreached places are left out."""
    assert setup.driver
    network, findings, (places, weight, kind) = setup.network, setup.inputs.findings, _kinds(setup, members)
    classes = np.zeros((len(places), len(members)), dtype=np.uint8)
    for number, grid in enumerate(members):
        own = grid.at(places) if setup.per_cell else max_by(setup.places.owner, grid.at(setup.places.cell), len(places))
        classes[:, number] = setup.driver.classes(own)
    reached = classes[:, np.tile(friction > 0, len(periods))].any(axis=1)
    solved = np.where(reached, np.cumsum(reached) - 1, -1).astype(np.int32)[kind]
    if not reached.any():
        findings.warn(f"'{setup.driver.given.hazard}' reaches none of the network's places.")
        return Solved(setup, solved, {}, _figures(setup, {}, weight[reached]))
    places, weight = places[reached], weight[reached]
    by_member = classes[reached].reshape(-1, len(periods), len(friction))
    exposed = Exposed(
        network, setup.driver.node, setup.facts(places, weight), weight, by_member, setup.release(), friction
    )
    asked = [
        (f"{name}_{state}", Column(chances, PROBABILITY))
        for name in dict.fromkeys(setup.given.query)
        for state, chances in zip(network.nodes[name].states, exposed.marginal(name).T, strict=True)
    ]
    if not network.worths:
        return Solved(setup, solved, columns := _named(iter(asked)), _figures(setup, columns, weight))
    costs = [exposed.cost(option) for option in range(len(exposed.options))]
    options = [
        "_".join(f"{name}_{network.nodes[name].states[n]}" for name, n in each.items()) for each in exposed.options
    ]
    money = {"expected_cost": costs[0]} | {
        f"expected_cost_{name}": cost for name, cost in zip(options[1:], costs[1:], strict=True)
    }
    money |= {"expected_cost_best": np.min(costs, axis=0)} if network.decisions else {}
    money |= dict(zip(("cost_lower", "cost_upper"), exposed.interval(setup.inputs.effort.seed or 0).T, strict=True))
    by_scenario = {"network": exposed.in_scenarios(exposed.cost_by_intensity(0)) * exposed.release}
    if (traditional := exposed.traditional()) is not None:
        by_scenario["traditional"], money["traditional_cost"] = traditional, traditional.sum(axis=1)
    best = np.argmin(costs, axis=0)
    pays = [(f"best_{name}", Column(1.0 * (best == n), PROBABILITY, 0)) for n, name in enumerate(options) if n]
    columns = _named(iter([*((name, Column(values, MONEY, 0)) for name, values in money.items()), *pays, *asked]))
    figures = _figures(setup, columns, weight)
    figures["by_cost"] = {name: float(weight @ exposed.cost(0, [name])) for name in network.worths}
    labels = [
        ", ".join(f"{name}: {network.nodes[name].states[n]}" for name, n in each.items()) or "as it is"
        for each in exposed.options
    ]
    figures["options"] = {
        label: {"expected_cost": float(weight @ cost), "best_at": int(weight[best == n].sum())}
        for n, (label, cost) in enumerate(zip(labels, costs, strict=True))
    }
    losses = {}
    try:
        losses = {label: site_losses(exposed, option) for option, label in enumerate(labels)}
        figures["mutual_information"] = {
            name.strip() if name.strip() not in network.nodes else name: bits
            for name, bits in mutual_information(exposed).items()
        }
    except TooLargeError:
        findings.warn("The network's costs depend on too many nodes together for their distribution to be computed.")
    for label, years in product(losses, setup.inputs.given.risk.horizons):
        var, shortfall = losses[label].tail(years)
        figures["options"][label].setdefault("tail", {})[years_text(years)] = {
            "var": float(var[0]),
            "es": float(shortfall[0]),
        }
    return Solved(setup, solved, columns, figures, _by_type(setup, places, weight, periods, by_scenario), losses)


def _by_type(
    setup: Setup, places: Ints, weight: Floats, periods: list[float], costs: Mapping[str, Floats]
) -> pd.DataFrame:
    kinds = np.full(len(places), "cell", dtype=object)
    if not setup.per_cell:
        frame = setup.places.frame.iloc[places]
        for kind, objects in setup.objects.items():
            own = (frame["kind"] == kind).to_numpy()
            kinds[own] = kind if kind == "road" else objects.type[frame["row"][own]]
    which, names = pd.factorize(kinds, sort=True)
    rows = [
        {"return_period": years, "type": name}
        | {title: float((weight * cost[:, scenario])[which == n].sum()) for title, cost in costs.items()}
        for scenario, years in enumerate(periods)
        for n, name in enumerate(names)
    ]
    return pd.DataFrame(rows)
