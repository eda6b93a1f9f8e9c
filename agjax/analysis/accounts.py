"""An economy's tables or a herd's costs as the model uses them, beside what was saved."""

import numpy as np
import pandas as pd

from agjax.core.errors import InputError
from agjax.core.model import Model


def accounts(model: Model) -> pd.DataFrame:
    """Every cell of a CGE's tables before and after any balancing, or a herd's costs before and after calibration.

    Args:
        model: A model of kind "cge", or one of kind "herd" with `calibrate_costs`.

    Returns:
        A row for each cell, in the tables' own order and before any aggregation: its `table` (the key in the model
        file), its `group` (the region or commodity, in a table with two columns of names), its `row` and `column`,
        what was `saved`, the `value` used, and the `change`. Totals and checks are left out. A herd's rows are its
        types, and its columns their ages.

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
    tables = model._adjusted_tables()
    if not tables:
        raise InputError(
            'only a model of kind "cge", or a herd with calibrate_costs, has accounts. '
            f'This one is of kind "{model.kind}".'
        )
    frames = []
    for table in tables:
        cells = {
            "table": table.key,
            "group": table.group,
            "row": np.repeat(table.rows, len(table.columns)),
            "column": np.tile(table.columns, len(table.rows)),
            "saved": table.saved.ravel(),
            "value": table.used.ravel(),
            "change": (table.used - table.saved).ravel(),
        }
        frames.append(pd.DataFrame(cells))
    return pd.concat(frames, ignore_index=True)
