"""What a look's file must share with the design, and with the look before it."""

from collections.abc import Sequence

import numpy as np

from seqdsl.data.cumulative import check_cumulative
from seqdsl.data.observations import Observations
from seqdsl.data.sheet import Notice, base_name, notice
from seqdsl.language.diagnostics import listing
from seqdsl.procedures.design import Design
from seqdsl.procedures.procedure import UNDECLARED_STRATA


def data_notices(design: Design, name: str, reads: Sequence[Observations]) -> list[Notice]:
    """For the last of `reads`, which is the file `name`."""
    latest, found = reads[-1], []
    assert latest.reading
    if len(reads) > 1 and reads[-2].reading:
        found += check_cumulative(name, reads[-2].reading, latest.reading)
    columns = latest.reading.columns.formula.strata
    if columns and not design.strata:
        found.append(notice("strata_not_declared", UNDECLARED_STRATA))
    elif columns and len(columns) != len(design.strata):
        message = (
            f"the design is stratified by {listing(design.strata, 'and')}, and the strata are read "
            f"from {listing(columns, 'and')}. That is right only if the two give the same strata"
        )
        found.append(notice("strata_differ", message))
    if columns:
        sizes, with_treatment = (
            np.bincount(latest.strata),
            np.bincount(latest.strata, latest.arm == 0),
        )
        lacking = (with_treatment == 0) | (with_treatment == sizes)
        if lacking.any():
            message = (
                f"in {base_name(name)}, {lacking.sum():,} of {len(sizes):,} strata have one arm "
                f"only, so their {sizes[lacking].sum():,} participants are not compared"
            )
            found.append(notice("stratum_of_one_arm", message))
    return found
