"""Logical time: seconds to the program, and nanoseconds underneath."""

from __future__ import annotations

import math
import operator
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from typing import Any, Callable, Tuple, Union

from ._errors import TimeOverflowError

_BILLION = 10**9
_MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
FOREVER_NS = 2**63 - 1

TimeLike = Union[float, timedelta, datetime, Decimal, Fraction]
"""Seconds, a span, or a date counted from 1970. A date with no zone is in UTC."""

# Within Time, its methods hide these names.
_Span = timedelta
_Date = datetime


class Time(float):
    """A float of seconds that also keeps its exact nanoseconds, so it can always be given back.

    Sums, differences and whole multiples stay exact, and two of them compare exactly.
    """

    __slots__ = ("ns",)
    ns: int

    def __new__(cls, time: TimeLike = 0) -> Time:
        return from_ns(to_ns(time))

    @staticmethod
    def from_ns(ns: int) -> Time:
        """Return the time of a whole number of nanoseconds."""
        return from_ns(_checked(operator.index(ns)))

    def _sum(self, own: int, sign: int, other: TimeLike) -> Time:
        if isinstance(other, (float, int)) and not (abs(other) < 9e9 and self.ns != FOREVER_NS):
            return own * float(self) + sign * float(other)  # type: ignore[return-value]
        if not isinstance(other, (float, int, timedelta, datetime, Decimal, Fraction)):
            return NotImplemented  # an array, for one, adds itself
        return from_ns(own * self.ns + sign * to_ns(other + 0 if isinstance(other, bool) else other))

    def __add__(self, other: TimeLike) -> Time:
        return self._sum(1, 1, other)

    __radd__ = __add__

    def __sub__(self, other: TimeLike) -> Time:
        return self._sum(1, -1, other)

    def __rsub__(self, other: TimeLike) -> Time:
        return self._sum(-1, 1, other)

    def __mul__(self, other: float) -> float:
        if type(other) is int and abs(self.ns * other) < FOREVER_NS:
            return from_ns(self.ns * other)
        return float.__mul__(self, other)

    __rmul__ = __mul__

    def _compare(self, other: object, test: Callable[[Any, Any], bool]) -> bool:
        if isinstance(other, (Time, timedelta, datetime)):
            return test(self.ns, other.ns if isinstance(other, Time) else to_ns(other))
        return test(float(self), other)

    def __eq__(self, other: object) -> bool:
        return self._compare(other, operator.eq)

    def __ne__(self, other: object) -> bool:
        return self._compare(other, operator.ne)

    def __lt__(self, other: TimeLike) -> bool:
        return self._compare(other, operator.lt)

    def __le__(self, other: TimeLike) -> bool:
        return self._compare(other, operator.le)

    def __gt__(self, other: TimeLike) -> bool:
        return self._compare(other, operator.gt)

    def __ge__(self, other: TimeLike) -> bool:
        return self._compare(other, operator.ge)

    def __hash__(self) -> int:
        return float.__hash__(self)

    def __reduce__(self) -> Tuple[Callable[[int], Time], Tuple[int]]:
        return from_ns, (self.ns,)

    def timedelta(self) -> _Span:
        """Return the time as a span, cut to whole microseconds."""
        return self.ns // 1000 * _MICROSECOND

    def datetime(self) -> _Date:
        """Return the time as a date in UTC, cut to whole microseconds."""
        return _EPOCH + self.ns // 1000 * _MICROSECOND


def from_ns(ns: int) -> Time:
    time = float.__new__(Time, math.inf if ns == FOREVER_NS else ns / _BILLION)
    time.ns = ns
    return time


FOREVER = from_ns(FOREVER_NS)
"""Later than every event. It equals math.inf, which means the same."""


def to_ns(time: TimeLike) -> int:
    """Return the nearest nanosecond."""
    if type(time) is Time:
        ns = time.ns
    elif type(time) is int:
        ns = time * _BILLION
    elif isinstance(time, (timedelta, datetime)):
        ns = _span_ns(time)
    elif time == math.inf:
        return FOREVER_NS
    else:
        ns = _number_ns(time)
    return ns if -FOREVER_NS <= ns <= FOREVER_NS else _checked(ns)


def _checked(ns: int) -> int:
    if abs(ns) > FOREVER_NS:
        raise TimeOverflowError("logical time overflows: times are seconds, and reach about 292 years either way")
    return ns


def _span_ns(time: Union[timedelta, datetime]) -> int:
    if isinstance(time, datetime):
        time = (time if time.utcoffset() is not None else time.replace(tzinfo=timezone.utc)) - _EPOCH
    finer: int = getattr(time, "nanoseconds", 0)  # pandas has these
    return ((time.days * 86400 + time.seconds) * 10**6 + time.microseconds) * 1000 + finer


def _number_ns(seconds: Any) -> int:
    try:
        # Multiplying a float by 1e9 would round twice.
        top, bottom = seconds.as_integer_ratio()
    except AttributeError:
        if not hasattr(seconds, "__index__"):
            raise TypeError(f"a time is seconds, a timedelta or a datetime, not {seconds!r:.60}") from None
        return operator.index(seconds) * _BILLION
    except OverflowError:
        return _checked(-2 * FOREVER_NS)
    except ValueError:
        raise ValueError("a time cannot be NaN") from None
    ns: int = (2 * _BILLION * top + bottom) // (2 * bottom)
    return ns
