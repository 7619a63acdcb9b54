"""Regions, as dictionaries and as JSON."""

from __future__ import annotations

import math
from typing import Any, Dict, Hashable, List, Mapping, Optional, Sequence, Tuple, Union

from ._errors import BadRegionError
from ._payload import quote

Region = Mapping[str, Union[float, Sequence[Optional[float]]]]
"""Ranges by dimension. A pair is a half-open range, in which None is an open end, and a number is a point."""

Bounds = Union[float, Tuple[float, float]]


def encode(regions: Sequence[Region]) -> Tuple[str, Hashable]:
    """Return the member "regions", after a comma, and the names in it.

    Only those names can still make the regions bad.
    """
    if not regions:
        return "", None
    texts: List[str] = []
    names: List[Optional[str]] = []
    for region in regions:
        members = []
        try:
            for name, bounds in region.items():
                if type(bounds) is float and -math.inf < bounds < math.inf:
                    members.append(f"{quote(name)}:{bounds!r}")
                else:
                    members.append(f"{quote(name)}:{_bounds(name, bounds)}")
        except (AttributeError, TypeError):
            raise TypeError(f'a region is like {{"x": (0, 4), "y": 2}}, not {region!r:.80}') from None
        texts.append(",".join(members))
        names += region
        names.append(None)
    return ',"regions":[{' + "},{".join(texts) + "}]", tuple(names)


def _bounds(name: str, bounds: Any) -> str:
    if not isinstance(bounds, (tuple, list)):
        return _text(_number(name, bounds))
    if len(bounds) != 2:
        raise BadRegionError(f"bad region: dimension {name!r}: a range is a pair, not {bounds!r:.60}")
    low = -math.inf if bounds[0] is None else _number(name, bounds[0])
    high = math.inf if bounds[1] is None else _number(name, bounds[1])
    if low > high:
        raise BadRegionError(f"bad region: dimension {name!r}: the lower bound {low} is above the upper bound {high}")
    return f"[{_text(low)},{_text(high)}]"


def _number(name: str, bound: Any) -> float:
    if math.isnan(bound):  # which also refuses text
        raise BadRegionError(f"bad region: dimension {name!r}: a bound is NaN")
    return float(bound)


def _text(number: float) -> str:
    return repr(number) if math.isfinite(number) else f'"{number}"'


def decode(regions: Sequence[Mapping[str, Any]]) -> List[Dict[str, Bounds]]:
    return [
        {name: (float(b[0]), float(b[1])) if isinstance(b, list) else float(b) for name, b in region.items()}
        for region in regions
    ]
