import copy
import json
import math
import pickle
import random
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction

import pytest

import warpbus
from warpbus import FOREVER, Time


@pytest.mark.parametrize("given, ns", [
    (0.1 + 0.2, 300_000_000), (3, 3 * 10**9), (-1.5, -1_500_000_000), (0.4e-9, 0), (0.6e-9, 1),
    (Decimal("1700000000.000000001"), 1700000000000000001), (Fraction(1, 3), 333_333_333),
    (timedelta(days=-1, microseconds=1), -86400 * 10**9 + 1000), (datetime(1970, 1, 2), 86400 * 10**9),
    (datetime(2020, 6, 30, 2, 0, 0, 1, timezone(timedelta(hours=2))), 1593475200000001000),
    (math.inf, 2**63 - 1),
])
def test_times_become_the_nearest_nanosecond(given, ns):
    assert Time(given).ns == ns


def test_rounding_is_that_of_exact_arithmetic():
    draw = random.Random(1)
    for _ in range(5000):
        seconds = draw.uniform(-9, 9) * 10.0 ** draw.randint(-9, 9)
        assert abs(Time(seconds).ns - Fraction(seconds) * 10**9) <= Fraction(1, 2)


@pytest.mark.parametrize("given, error", [
    (1e10, warpbus.TimeOverflowError), (-math.inf, OverflowError), (datetime(1, 1, 1), OverflowError),
    (math.nan, ValueError), ("1", TypeError), (None, TypeError),
])
def test_what_is_no_time(given, error):
    with pytest.raises(error):
        Time(given)


def test_a_time_stays_exact_where_a_float_cannot():
    t = Time.from_ns(1700000000000000001)
    for same in (Time(t), copy.deepcopy(t), pickle.loads(pickle.dumps(t)), t + 0.1 - 0.1, 1 * t, max(t, t - 1e-9)):
        assert same.ns == t.ns
    assert t - 1e-9 < t < t + 1e-9 and t != t + 1e-9 and float(t) == float(t + 1e-9)
    assert (t + timedelta(microseconds=1)).ns == (1e-6 + t).ns == t.ns + 1000
    assert t.datetime() == datetime(2023, 11, 14, 22, 13, 20, tzinfo=timezone.utc) < t
    assert sum([Time(0.1)] * 10) == 1 and Time(90).timedelta() == timedelta(seconds=90)


def test_a_time_is_a_float():
    t = Time(0.3)
    assert (t, str(t), json.dumps(t), f"{t:.2f}", {0.3: 1}[t], t / 3, t * 0.5) == (
        0.3, "0.3", "0.3", "0.30", 1, 0.3 / 3, 0.15
    )
    assert t + 1e20 == 1e20 and math.isnan(t + math.nan) and t + 1j == 0.3 + 1j and t != "0.3"
    assert FOREVER == math.inf == FOREVER + 1 == t + FOREVER and t < FOREVER
