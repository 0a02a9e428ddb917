"""Results as strict JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from seqdsl.numerics.estimate import Estimate

SCHEMA = 1


def as_json(content: Mapping[str, object]) -> str:
    return json.dumps(strict({"schema": SCHEMA, **content}), indent=2, allow_nan=False) + "\n"


def strict(value: object) -> object:
    if isinstance(value, Estimate):
        return strict(asdict(value))
    if isinstance(value, Mapping):
        return {key: strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
