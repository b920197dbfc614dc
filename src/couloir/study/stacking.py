"""Tables that are put together from parts."""

from collections.abc import Iterable, Sequence

import pandas as pd


def stacked(parts: Iterable[pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    """These columns of the parts, one under the other. With no rows, it still has the columns."""
    filled = [part[list(columns)] for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=list(columns))
