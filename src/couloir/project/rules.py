"""What a project must satisfy beyond the form of each key."""

from collections.abc import Iterator

from couloir import limits
from couloir.exposure.buildings import PLURAL
from couloir.files.text import fold
from couloir.findings import listing, suggestion
from couloir.hazard.processes import PROCESSES
from couloir.language import tr
from couloir.project.flow_schema import FLOW_KEYS, TABLE
from couloir.project.judgement_rules import judgement_faults
from couloir.project.portfolio_schema import PORTFOLIO_MODELS, PortfolioKeys
from couloir.project.rockfall_schema import SIMULATED_KEYS, EventKeys, ResultKeys, TrajectoryKeys
from couloir.project.schema import Hazard, Measure, ScenarioKeys, Settings, Site
from couloir.project.spreading_schema import SpreadingKeys
from couloir.project.values import PerScenario, key_text

BASELINE = "baseline"
_MODEL_KEYS = {
    "scenarios": {*ScenarioKeys.model_fields},
    "trajectories": {*EventKeys.model_fields, *TrajectoryKeys.model_fields},
    "rockyfor3d": {*EventKeys.model_fields, *ResultKeys.model_fields},
    "spreading": {*SpreadingKeys.model_fields, "sources", "density"},
    "voellmy": {*FLOW_KEYS, *ScenarioKeys.model_fields} - {"intensity", "maps"},
    **{model: keys for model, (_, keys) in PORTFOLIO_MODELS.items()},
    "deposits": PORTFOLIO_MODELS["deposits"][1] | {"release", "release_depth", "mu", "xi", "dams", "density"},
}
DENSITIES = {"rockfall": (500, 6000), "avalanche": (50, 900), "debris_flow": (1000, 3000)}


def members(combination: str) -> frozenset[str]:
    return frozenset(name.strip() for name in combination.split("+"))


def broken_rules(settings: Settings) -> Iterator[tuple[tuple[str, ...], str]]:
    """The key at fault and the message, for each."""
    if settings.network and any(name.casefold() == "network" for name in settings.hazard):
        yield ("hazard", "network"), tr("the network's maps take this name. Give the hazard another")
    yield from judgement_faults(settings)
    if not settings.hazard and not settings.network and not settings.judgement:
        yield ("hazard",), tr("the project has none. Add a table such as [hazard.cliff]")
    for name in PLURAL.values():
        if getattr(settings, name) and not getattr(settings, name).file:
            yield (name,), tr('add file = "…"')
    for name, hazard in settings.hazard.items():
        if hazard.process is None:
            yield ("hazard", name), tr('add its process, such as process = "rockfall"')
        for message in _hazard_faults(hazard, hazard):
            yield ("hazard", name), message
        if hazard.model == "spreading":
            yield from ((("hazard", name), message) for message in _spreading_faults(hazard))
        elif hazard.has_claims:
            yield from ((("hazard", name), message) for message in _claims_faults(hazard, settings))
        elif hazard.process == "hail":
            yield ("hazard", name), tr('hail takes model = "footprints", "hail_map" or "storms"')
        elif hazard.model == "voellmy":
            yield from ((("hazard", name), message) for message in _flow_faults(hazard))
        elif hazard.model != "scenarios" and hazard.process not in (None, "rockfall"):
            yield ("hazard", name), tr("the model {model} is for the process rockfall", model=hazard.model)
        if hazard.model == "scenarios" and not hazard.intensity and not hazard.maps and not hazard.sources:
            yield (
                ("hazard", name),
                tr('it has no maps. Add [hazard.{name}.intensity], or maps = {{ file = "…" }}', name=key_text((name,))),
            )
    if len(settings.terrain.files) > 1:
        yield ("terrain", "dem"), tr("name one file")
    if (
        len(simulated := [name for name, each in settings.measure.items() if changes_simulation(each)])
        > limits.SIMULATED_MEASURES
    ):
        yield (
            ("measure",),
            tr(
                "{names} each change a simulation, and every combination runs it again. The limit is {limit} such "
                "measures: join some into one",
                names=listing(simulated),
                limit=limits.SIMULATED_MEASURES,
            ),
        )
    if len(settings.measure) > limits.MEASURES:
        yield (
            ("measure",),
            tr(
                "there are {count} measures, and the limit is {limit}",
                count=len(settings.measure),
                limit=limits.MEASURES,
            ),
        )
    for name, measure in settings.measure.items():
        for message in (*_measure_faults(name, measure, settings), *_patch_faults(measure, settings)):
            yield ("measure", name), message
    if settings.claims_alone and (settings.roads or settings.facilities):
        yield ("roads" if settings.roads else "facilities",), tr("models of claims act on buildings alone. Remove it")
    if settings.portfolio.model_fields_set and not any(each.has_claims for each in settings.hazard.values()):
        yield (
            ("portfolio",),
            tr(
                "no hazard has a model of claims, so this has no effect. Those are {names}",
                names=listing(PORTFOLIO_MODELS),
            ),
        )
    for name, patch in settings.outlook.items():
        if fold(name) in map(fold, (BASELINE, *settings.measure)) or "+" in name or name != name.strip() or not name:
            yield ("outlook", name), tr("it needs a name of its own, with no + and no spaces around it")
        for message in _patch_faults(patch, settings):
            yield ("outlook", name), message
    seen = set()
    for name, patch in settings.combination.items():
        for message in _patch_faults(patch, settings):
            yield ("combination", name), message
        for unknown in sorted(members(name) - set(settings.measure)):
            yield (
                ("combination", name),
                tr(
                    "there is no measure '{unknown}'. {hint}",
                    unknown=unknown,
                    hint=suggestion(unknown, settings.measure),
                ),
            )
        if len(members(name)) < 2 or members(name) in seen:
            yield ("combination", name), tr("name two or more measures, joined with +, and each such set once")
        seen.add(members(name))


def _measure_faults(name: str, measure: Measure, settings: Settings) -> Iterator[str]:
    if name.lower() == BASELINE or "+" in name or name != name.strip() or not name:
        yield tr("a measure's name cannot be '{baseline}', hold a +, or start or end with a space", baseline=BASELINE)
    for other in measure.excludes:
        if other not in settings.measure or other == name:
            hint = suggestion(other, (each for each in settings.measure if each != name))
            yield tr("it excludes '{other}', which is no other measure. {hint}", other=other, hint=hint)
    if any(each.has_risk for each in settings.hazard.values()) and not any(
        each.is_yearly for each in settings.hazard.values()
    ):
        yield tr(
            "a given event has no yearly risk to weigh against a cost. To see what it changes, write "
            "[outlook.{name}], with no cost",
            name=name,
        )
    terms = ("life", "operation", "maintenance")
    if (measure.investment is None) == (measure.annual_cost is None):
        yield tr("give either investment = … or annual_cost = …. An investment runs on operation and maintenance")
    elif measure.investment is None:
        if idle := [term for term in (*terms, "residual_value") if term in measure.model_fields_set]:
            yield tr("annual_cost is the whole yearly cost, so {names} would have no effect", names=listing(idle))
    elif missing := [term for term in terms if measure.term(term) is None]:
        lines = ", ".join(f"{term} = …" for term in missing)
        yield tr(
            "its type gives no {names}. Name a type that does, or add {lines}", names=listing(missing), lines=lines
        )
    elif measure.residual_value > measure.investment:
        yield tr("residual_value cannot pass the investment")


def _patch_faults(patch: Site, settings: Settings) -> Iterator[str]:
    if not any(getattr(patch, name) for name in patch.model_fields_set & set(Site.model_fields)):
        yield tr("it changes nothing. Repeat under it the part of the project that it changes")
    if not settings.judgement and not any(each.has_risk for each in settings.hazard.values()):
        yield tr("no hazard has a risk in money, so nothing can be weighed against its cost")
    if (
        patch.terrain.files
        and not {"trajectories", "voellmy"} & {each.model for each in settings.hazard.values()}
        and not any(each.release for each in settings.hazard.values())
    ):
        yield tr(
            "it changes the terrain, and no hazard is simulated on that. Give the intensity maps that hold with it"
        )
    if patch.portfolio.model_fields_set - {"deductible", "cap", "value_factor"}:
        yield tr("of [portfolio], it can change only the deductible, the cap and the value_factor")
    if patch.portfolio.model_fields_set and not any(each.has_claims for each in settings.hazard.values()):
        yield tr("it changes the portfolio, and no hazard has a model of claims")
    for name in PLURAL.values():
        if getattr(patch, name) and not getattr(settings, name):
            yield tr("it changes {name}, and the project has none", name=name)
    for name, hazard in patch.hazard.items():
        if name not in settings.hazard:
            yield tr("there is no hazard '{name}'. {hint}", name=name, hint=suggestion(name, settings.hazard))
        elif hazard.process not in (None, settings.hazard[name].process):
            yield tr("it cannot change the process of '{name}'", name=name)
        elif not settings.hazard[name].has_risk:
            yield tr(
                "'{name}' is only screened, so a measure on it has no benefit. Give it a calibration and a density",
                name=name,
            )
        elif "blocks" in hazard.model_fields_set and settings.hazard[name].model == "trajectories":
            yield tr("it cannot change the number of blocks: all variants run on the same ones")
        elif "calibration" in hazard.model_fields_set:
            yield tr("it cannot change the calibration, which is what was seen without it")
        elif {*hazard.rainfall, *hazard.deposit} - {*settings.hazard[name].periods} or (
            hazard.deposit and settings.hazard[name].release
        ):
            yield tr("its maps must be for the return periods of those that '{name}' has", name=name)
        elif hazard.footprint and bool(hazard.footprint.years) != settings.hazard[name].is_yearly:
            yield tr("its footprint must be a catalogue if that of '{name}' is one, and only then", name=name)
        elif hazard.observed or hazard.friction_classes:
            yield tr("it cannot change what is known of the friction: all variants share that")
        elif hazard.snowfall and hazard.flow_periods != settings.hazard[name].flow_periods:
            yield tr("its snowfall must have the return periods of '{name}'", name=name)
        elif hazard.snowfall and settings.hazard[name].release_depth:
            yield tr("'{name}' has release depths, so change those", name=name)
        elif "model" in hazard.model_fields_set and hazard.model != settings.hazard[name].model:
            yield tr("it cannot change the model of '{name}'", name=name)
        else:
            yield from _hazard_faults(hazard, settings.hazard[name])


def _spreading_faults(hazard: Hazard) -> Iterator[str]:
    if hazard.process not in (None, "rockfall", "debris_flow"):
        yield tr("the model spreading is for rockfall and debris_flow")
    if hazard.process == "debris_flow" and (hazard.density or (hazard.sources and hazard.sources.automatic)):
        yield tr("automatic sources and density are for rockfall. Give the sources of debris flows in a file")
    if hazard.calibration and not any(count.events for count in hazard.calibration):
        yield tr("its calibration counts no event, which gives no rate. Remove it, or add a part with events")
    if hazard.frequency_factor and hazard.frequency_factor.by_period:
        yield tr("it has no scenarios, so give one frequency_factor")
    if hazard.density and not hazard.calibration:
        yield tr("density serves a risk in money, which needs a calibration. Add one, or remove the density")


def _claims_faults(hazard: Hazard, settings: Settings) -> Iterator[str]:
    if hazard.process not in (None, process := PORTFOLIO_MODELS[hazard.model][0]):
        yield tr("the model {model} is for the process {process}", model=hazard.model, process=process)
    if not settings.buildings:
        yield tr("it needs the insured buildings. Add [buildings]")
    if hazard.model == "deposits" and hazard.model_fields_set & {*FLOW_KEYS}:
        yield from [tr("give either deposit, or a release to simulate")] if hazard.deposit else _flow_faults(hazard)


def _flow_faults(hazard: Hazard) -> Iterator[str]:
    if hazard.process not in (None, "avalanche", "debris_flow"):
        yield tr("the model voellmy is for avalanche and debris_flow")
    if not hazard.release:
        if hazard.process == "avalanche":
            yield tr('add its release areas, as release = "…", or release = "auto"')
        else:
            yield tr('add its release areas, as release = "…"')
    if not hazard.flow_periods or (hazard.snowfall and hazard.release_depth):
        yield tr("give either release_depth by return period, as { 30 = …, 100 = … } in metres, or snowfall")
    if hazard.observed and not (hazard.friction_classes and len(hazard.flow_periods) > 1):
        yield tr("to learn from observed avalanches, it needs friction_classes and two scenarios or more")


def _for_snow_alone(hazard: Hazard) -> list[str]:
    used = [name for name in ("snowfall", "snow_bridges", "forest") if getattr(hazard, name)]
    given = [each for each in (hazard.mu, hazard.xi) if each]
    tabled = any(TABLE in (each.everywhere, *dict(each.by_period).values()) for each in given)
    return (
        used
        + [tr("the table of friction")] * tabled
        + [tr("proposed areas")] * bool(hazard.release and not hazard.release.file)
    )


def changes_simulation(patch: Site) -> bool:
    return bool(patch.terrain.files or patch.portfolio.model_fields_set) or any(
        each.model_fields_set & {*SIMULATED_KEYS, *PortfolioKeys.model_fields, *SpreadingKeys.model_fields, *FLOW_KEYS}
        for each in patch.hazard.values()
    )


def _hazard_faults(hazard: Hazard, baseline: Hazard) -> Iterator[str]:
    process, model = baseline.process, baseline.model
    foreign = sorted(hazard.model_fields_set & set().union(*_MODEL_KEYS.values()) - _MODEL_KEYS[model])
    if not baseline.has_scenarios and any(each.spatial_probability for each in hazard.objects.values()):
        foreign.append("spatial_probability")
    if baseline.has_claims:
        timeless = set() if baseline.is_yearly else {"frequency_factor"}
        if idle := sorted(
            hazard.model_fields_set - {*_MODEL_KEYS[model], "process", "model", "frequency_factor"}
            | hazard.model_fields_set & timeless
        ):
            if timeless:
                yield tr(
                    "{names} has no meaning for the model {model} of a given event. Remove that",
                    names=listing(idle),
                    model=model,
                )
            else:
                yield tr("{names} has no meaning for the model {model}. Remove that", names=listing(idle), model=model)
    elif foreign:
        other = next(name for name, keys in _MODEL_KEYS.items() if foreign[0] in keys)
        yield tr(
            'the model {model} does not take {names}. Remove that, or set model = "{other}"',
            model=model,
            names=listing(foreign),
            other=other,
        )
    if hazard.density and process in DENSITIES and not DENSITIES[process][0] <= hazard.density <= DENSITIES[process][1]:
        label, (lowest, highest) = PROCESSES[process].label, DENSITIES[process]
        yield tr(
            "a density of {label} is in kg/m³, from {lowest:,} to {highest:,}",
            label=label,
            lowest=lowest,
            highest=highest,
        )
    if model in ("voellmy", "deposits"):
        if process == "debris_flow" and (idle := _for_snow_alone(hazard)):
            yield tr("{names}: that is for snow, and no values are known for debris flows", names=listing(idle))
        if any(not each.file or each.model_fields_set - {"file", "layer"} for each in hazard.forest.values()):
            yield tr("a flow knows only where a forest stands: give it a file, and no stems or diameters")
    if process and not PROCESSES[process].weather and hazard.simultaneous_sources not in (None, PerScenario(1.0)):
        yield tr(
            "simultaneous_sources is for avalanches, floods, debris flows and mudflows, and not for {process}",
            process=process,
        )
