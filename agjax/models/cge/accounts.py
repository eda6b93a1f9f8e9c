"""An economy's tables as the model uses them, beside what was saved."""

import numpy as np
import pandas as pd

from agjax.core.errors import InputError
from agjax.core.model import Model
from agjax.models.cge.model import CgeModel


def accounts(model: Model) -> pd.DataFrame:
    """Every cell of a CGE model's tables, as it was saved and after any balancing.

    Args:
        model: A model of kind "cge".

    Returns:
        A row for each cell, in the tables' own order and before any aggregation: its `table` (the key in the model
        file), its `group` (the region or commodity, in a table with two columns of names), its `row` and `column`,
        what was `saved`, the `value` used, and the `change`. Totals and checks are left out.

    Example:
        >>> import pandas as pd
        >>> names = ["farm", "labour", "people"]
        >>> sam = pd.DataFrame([[0, 0, 100], [99, 0, 0], [0, 101, 0]], index=names, columns=names)
        >>> roles = {"factors": ["labour"], "households": ["people"]}
        >>> model = agjax.build("cge", sam=sam, accounts=roles, numeraire="cpi", balance=True)
        >>> agjax.accounts(model).query("saved > 0")[["row", "column", "value"]].round(2)
              row  column  value
        2    farm  people  100.0
        3  labour    farm  100.0
        7  people  labour  100.0
    """
    if not isinstance(model, CgeModel):
        raise InputError(f'only a model of kind "cge" has accounts, and this one is of kind "{model.kind}".')
    frames = []
    for key, group, matrix, saved in model.tables.saved:
        cells = {
            "table": key,
            "group": group,
            "row": np.repeat(matrix.rows, len(matrix.columns)),
            "column": np.tile(matrix.columns, len(matrix.rows)),
            "saved": saved.ravel(),
            "value": matrix.values.ravel(),
            "change": (matrix.values - saved).ravel(),
        }
        frames.append(pd.DataFrame(cells))
    return pd.concat(frames, ignore_index=True)
