"""Which danger matrix holds for a process."""

from couloir.decision.zoning import Matrix, default_matrix
from couloir.exposure.columns import OWN
from couloir.hazard.processes import Process
from couloir.project.schema import Settings


def matrix_of(settings: Settings, process: Process) -> Matrix:
    if own := settings.danger_matrix.get(process.name):
        return Matrix(own.return_periods, (own.low, own.medium, own.high), OWN)
    return default_matrix(process)
