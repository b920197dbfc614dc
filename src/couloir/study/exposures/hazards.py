"""Any hazard, laid over one kind of objects."""

from couloir.project.schema import Site
from couloir.study.exposures.claims import expose_to_claims
from couloir.study.exposures.events import expose_to_events
from couloir.study.exposures.flows import expose_to_flows
from couloir.study.exposures.scenarios import Exposure, expose_to_scenarios
from couloir.study.inputs import Inputs
from couloir.study.objects import Objects


def expose(inputs: Inputs, site: Site, name: str, objects: Objects) -> Exposure:
    """For a hazard of any model."""
    if name in inputs.claims:
        return expose_to_claims(inputs, site, name, objects)
    if name in inputs.simulated or name in inputs.flows:
        return (expose_to_events if name in inputs.simulated else expose_to_flows)(inputs, site, name, objects)
    return expose_to_scenarios(inputs, site, name, objects, inputs.scenarios(site, name))
