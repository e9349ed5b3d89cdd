"""Each location model again, in plain Python from its paper, to be solved by trying every plan.

Nothing here comes from relocd.planning. A score is None for a plan that the model forbids.
"""

import math
from functools import cache
from itertools import pairwise, product

from scipy.integrate import dblquad

from tests.support.towns import KM


class Case:
    def __init__(self, region, **options):
        vars(self).update(vars_of(region.standards) | options)
        self.region, self.t = region, region.site_to_demand_s.T.tolist()
        self.d, self.cost = region.demand.weight.tolist(), region.sites.cost.tolist()
        self.capacity = region.sites.capacity.tolist()

    def plans(self, units=None, most=9):
        every = product(*(range(min(room, most) + 1) for room in self.capacity))
        return [x for x in every if units in (None, sum(x))]

    def counts(self, x, radius_s=None):
        radius_s = radius_s or self.r1_s
        return [sum(n for n, t in zip(x, row, strict=True) if t <= radius_s) for row in self.t]

    def nearest(self, x):
        return [min(t for n, t in zip(x, row, strict=True) if n) for row in self.t]

    def weighed(self, values, d=None):
        return sum(w * value for w, value in zip(d or self.d, values, strict=True) if w)

    def site_load(self, j):
        return self.load * self.weighed(row[j] <= self.r1_s for row in self.t) / sum(self.d)

    def local_loads(self):
        usable = [j for j, room in enumerate(self.capacity) if room]
        return [self.site_load(min(usable, key=row.__getitem__)) for row in self.t]

    def halves_of_the_day(self):
        """(demand, factor on the load, speed, units) as `random_region` sets them."""
        night = self.region.demand.profiles["weight_night"]
        night = [w * sum(self.d) / night.sum() / 3 for w in night]
        return [(night, 2 / 3, 1.25, 3), ([w * 2 / 3 for w in self.d], 4 / 3, 1, 4)]


def vars_of(standards):
    return {"r1_s": standards.r1_s, "r2_s": standards.r2_s, "alpha": standards.alpha}


def erlang_b(load, k):
    return load**k / math.factorial(k) / sum(load**n / math.factorial(n) for n in range(k + 1))


@cache
def larson_q(p, q, k):
    """Equation 35 of Li and others."""
    f = math.factorial
    above = sum(f(p - k - 1) * (p - j) / f(j - k) * p**j / f(p) * q ** (j - k) for j in range(k, p))
    return above / ((1 - q) * sum((p * q) ** i / f(i) for i in range(p)) + (p * q) ** p / f(p))


def lscp(c, x):
    return c.weighed(x, c.cost) if all(c.counts(x)) else None


def hosc(c, x):
    return (sum(x), -sum(n > 1 for n in c.counts(x))) if all(c.counts(x)) else None


@cache
def mclp(c, x):
    return c.weighed(n > 0 for n in c.counts(x))


def _twice(c, x):
    return c.weighed(n > 1 for n in c.counts(x))


def daskin_stern(c, x):
    return mclp(c, x), sum(n > 1 for n in c.counts(x))


def bacop1(c, x):
    return _twice(c, x) if all(c.counts(x)) else None


def bacop2(c, x):
    return c.theta * mclp(c, x) + (1 - c.theta) * _twice(c, x)


def multi_level(c, x):
    return sum(w * c.weighed(n >= need for n in c.counts(x, r)) for r, need, w in c.levels)


def dsm(c, x):
    return _twice(c, x) if all(c.counts(x, c.r2_s)) and mclp(c, x) >= c.alpha * sum(c.d) else None


def dsm_soft(c, x):
    far = c.counts(x, c.r2_s)
    f2 = c.alpha - min(c.alpha, mclp(c, x) / sum(c.d))
    f3 = sum(max(w / max(n, 1) - c.max_workload, 0) for w, n in zip(c.d, far, strict=True))
    return _twice(c, x) - c.weighed([far.count(0), f2, f3], c.penalties)


def gradual(c, x):
    def cover(t):
        if c.r1_s < t < c.r2_s:
            return 1 / (1 + math.exp(10 * (t - (c.r1_s + c.r2_s) / 2) / (c.r2_s - c.r1_s)))
        return t <= c.r1_s

    return c.weighed(map(cover, c.nearest(x)))


@cache
def _expected_cover(t, r1, r2, spread):
    y0, y1, z0, z1 = (r * (1 + sign * spread) for r in (r1, r2) for sign in (-1, 1))
    fading = 0
    if y0 < t < z1:
        fading = dblquad(
            lambda z, y: (z - t) / (z - y), y0, min(t, y1), max(t, z0), z1, epsabs=1e-4
        )[0]
    return min(max((y1 - t) / (y1 - y0), 0), 1) + fading / (y1 - y0) / (z1 - z0)


def gradual_random(c, x):
    return c.weighed(_expected_cover(t, c.r1_s, c.r2_s, c.spread) for t in c.nearest(x))


def survival(c, x):
    return c.weighed(1 / (1 + math.exp(0.679 + 0.262 * t / 60)) for t in c.nearest(x))


def _heard(c, x):
    signals = [[min(max((c.r2_s - t) / (c.r2_s - c.r1_s), 0), 1) for t in row] for row in c.t]
    return [c.weighed(row, x) >= c.threshold - 1e-9 for row in signals]


def cooperative_lscp(c, x):
    return sum(x) if all(_heard(c, x)) else None


def cooperative_mclp(c, x):
    return c.weighed(_heard(c, x))


def _finite(value):
    return value if value < math.inf else None


def p_median(c, x):
    return _finite(c.weighed(c.nearest(x)))


def p_center(c, x):
    return _finite(max(c.nearest(x)))


def _flights(c, h, shortest_km):
    pads = [at for at, n in zip(c.region.sites.at, h, strict=True) if n]
    away_km = [[math.dist(at, pad) / KM for pad in pads] for at in c.region.demand.at]
    return [
        min((3600 * km / c.flight_kmh for km in row if km >= shortest_km), default=math.inf)
        for row in away_km
    ]


def air(c, h):
    return c.weighed(_flights(c, h, 0))


def air_ground(c, a, h):
    quickest = map(min, c.nearest(a), _flights(c, h, c.min_flight_km))
    return _finite(c.weighed(t if t < c.max_response_s else math.inf for t in quickest))


def ground_first(c, a, h):
    def answer(drive, flight):
        return next((t for t in (drive, flight) if t < c.max_response_s), math.inf)

    return _finite(c.weighed(map(answer, c.nearest(a), _flights(c, h, c.min_flight_km))))


def _fit(c, a, b):
    return all(m + n <= room for m, n, room in zip(a, b, c.capacity, strict=True))


def _by_both(c, a, b):
    return c.weighed(map(all, zip(c.counts(a, c.advanced_s), c.counts(b, c.basic_s), strict=True)))


def team(c, a, b):
    return _by_both(c, a, b) if _fit(c, a, b) and all(map(int.__le__, a, b)) else None


def fleet(c, a, b):
    return _by_both(c, a, b) if _fit(c, a, b) and sum(map(max, a, b)) <= c.stations else None


@cache
def _busy_sets(units, busy):
    """Every way for the units of an Erlang loss queue to be busy (1) or free, with its chance."""
    odds = [(busy * units) ** n / math.factorial(n) for n in range(units + 1)]
    states = product((0, 1), repeat=units)
    return [
        (state, odds[sum(state)] / sum(odds) / math.comb(units, sum(state))) for state in states
    ]


def two_tier(c, a, b):
    @cache
    def served(h, k, basic):
        return sum(
            p * q
            for (als, p), (bls, q) in product(
                _busy_sets(sum(a), c.busy), _busy_sets(sum(b), c.busy)
            )
            if 0 in als[:k] or (0 in als[:h] and 0 in bls[:basic])
        )

    counts = c.counts(a, c.advanced_s), c.counts(a, c.basic_s), c.counts(b, c.basic_s)
    return c.weighed(map(served, *counts)) if _fit(c, a, b) else None


def valencia(c, a, b):
    """The groups are given: `overlap_groups` has a test of its own."""
    districts = c.region.sites.districts
    limits = [
        all(m + n <= 1 for m, n in zip(a, b, strict=True)),
        all(c.weighed([d == name for d in districts], a) >= c.district_advanced for name in "NS"),
        all(c.weighed([d == name for d in districts], b) <= c.district_basic for name in "NS"),
    ]
    for group in c.groups:
        people = c.weighed(n > 0 for n in c.counts(group, c.advanced_s))
        limits.append(
            c.weighed(group, a) + c.weighed(group, b) <= 1 + (people > sum(c.d) / c.units)
        )
    if not all(limits):
        return None
    lives_in = [districts[row.index(min(row))] for row in c.t]

    def defect(counts):
        lacks = [
            [(1 - n) * (d == name) for n, d in zip(counts, lives_in, strict=True)] for name in "NS"
        ]
        return sum(max(c.weighed(each), 0) for each in lacks)

    by_a = c.counts(a, c.advanced_s)
    by_all = list(map(int.__add__, by_a, c.counts(b, c.basic_s)))
    return tuple(
        round(v, 8) for v in (defect(by_a), defect(by_all), c.weighed(not n for n in by_all))
    )


def mexclp(c, x):
    return c.weighed(1 - c.busy**n for n in c.counts(x))


def timexclp(c, x, period):
    d, rate, speed, units = period
    return c.weighed((1 - (c.load * rate / units) ** n for n in c.counts(x, c.r1_s * speed)), d)


def amexclp(c, x):
    q = c.busy
    return c.weighed(
        sum(larson_q(c.units, q, k) * (1 - q) * q**k for k in range(n)) for n in c.counts(x)
    )


def lr_mexclp(c, x):
    pairs = zip(c.local_loads(), c.counts(x), strict=True)
    return c.weighed(max(1 - (load / n) ** n, 0) if n else 0 for load, n in pairs)


def goldberg(c, x):
    def in_time(t):
        if t in (0, math.inf):
            return t == 0
        return round(0.5 + 0.5 * math.erf(math.log(c.r1_s / t) / c.spread / math.sqrt(2)), 2)

    ranked = [sorted(t for t, n in zip(row, x, strict=True) if n) for row in c.t]
    return c.weighed(
        sum((1 - c.busy) * c.busy**k * in_time(t) for k, t in enumerate(row)) for row in ranked
    )


def malp1(c, x):
    return c.weighed(1 - c.busy**n >= c.reliability for n in c.counts(x))


def malp2(c, x):
    pairs = zip(c.local_loads(), c.counts(x), strict=True)
    return c.weighed(n and 1 - (load / n) ** n >= c.reliability for load, n in pairs)


def _queue_reliable(c, x):
    pairs = zip(c.local_loads(), c.counts(x), strict=True)
    return [erlang_b(load, n) <= 1 - c.reliability for load, n in pairs]


def q_malp(c, x):
    return c.weighed(_queue_reliable(c, x))


def qplscp(c, x):
    return sum(x) if all(_queue_reliable(c, x)) else None


def rel_p(c, x):
    def swamped(load, k):
        return 1 - sum(math.exp(-load) * load**n / math.factorial(n) for n in range(k))

    risks = [swamped(c.site_load(j), k) for j, k in enumerate(x)]
    worst = max(math.prod(r for r, t in zip(risks, row, strict=True) if t <= c.r1_s) for row in c.t)
    return c.weighed(x, c.cost) if worst <= 1 - c.reliability else None


def _reliably_covered(c, x, d, load, radius_s):
    """By Larson's fixed point for a fleet with a queue."""
    sites = [j for j, n in enumerate(x) for _ in range(n)]
    p, q = len(sites), load / (len(sites) or 1)
    if p <= load:
        return 0
    waits = erlang_b(load, p) / (1 - q + q * erlang_b(load, p))
    busy, orders = [q] * p, [sorted(range(p), key=lambda u: row[sites[u]]) for row in c.t]
    for _ in range(200):
        work = [load * waits / p] * p
        for weight, order in zip(d, orders, strict=True):
            odds = [
                larson_q(p, q, k) * math.prod(busy[v] for v in order[:k]) * (1 - busy[u])
                for k, u in enumerate(order)
            ]
            for u, each in zip(order, odds, strict=True):
                work[u] += load * weight / sum(d) * (1 - waits) * each / sum(odds)
        if math.dist(work, busy) < 1e-6:
            break
        busy = [(new + old) / 2 for new, old in zip(work, busy, strict=True)]
    near = [[busy[u] for u in range(p) if row[sites[u]] <= radius_s] for row in c.t]
    return c.weighed(
        (
            bool(qs) and 1 - larson_q(p, q, len(qs) - 1) * math.prod(qs) >= c.reliability - 1e-9
            for qs in near
        ),
        d,
    )


@cache
def _loss_q(p, load, k):
    """Larson's Q of a queue that loses calls: k busy and the next free, against independence."""
    states = [load**n / math.factorial(n) for n in range(p + 1)]
    q = load * (1 - erlang_b(load, p)) / p
    drawn = sum(each * math.perm(n, k) * (p - n) for n, each in enumerate(states))
    return drawn / sum(states) / math.perm(p, k + 1) / (q**k * (1 - q))


@cache
def hypercube_mexclp(c, x):
    sites = [j for j, n in enumerate(x) for _ in range(n)]
    p, load = len(sites), c.load
    longest = max(row[j] for row in c.t for j in sites if row[j] < math.inf)
    busy, orders = [load / p] * p, [sorted(range(p), key=lambda u: row[sites[u]]) for row in c.t]
    for _ in range(200):
        work, served = [0] * p, 1 - erlang_b(load, p)
        for weight, row, order in zip(c.d, c.t, orders, strict=True):
            odds = [
                _loss_q(p, load, k) * math.prod(busy[v] for v in order[:k]) * (1 - busy[u])
                for k, u in enumerate(order)
            ]
            for u, each in zip(order, odds, strict=True):
                length = 1 + (min(row[sites[u]], longest) - c.drive_s) / c.call_s
                work[u] += c.load * weight / sum(c.d) * length * served * each / sum(odds)
        if math.dist(work, busy) < 1e-8:
            break
        busy = [(new + old) / 2 for new, old in zip(work, busy, strict=True)]
        load = sum(work) / served
    near = [[busy[u] for u in range(p) if row[sites[u]] <= c.r1_s] for row in c.t]
    return c.weighed(1 - math.prod(qs) for qs in near)


def emalp(c, x):
    return _reliably_covered(c, x, c.d, c.busy * c.units, c.r1_s)


def dacl_least(c, period):
    d, rate, speed, _ = period
    for units in range(1, sum(c.capacity) + 1):
        for x in c.plans(units):
            if _reliably_covered(c, x, d, c.load * rate, c.r1_s * speed) >= c.alpha * sum(d):
                return units
    return None


def mecrp(c, *rows):
    if any(sum(map(int.__gt__, fewer, more)) > c.max_moves for fewer, more in pairwise(rows)):
        return None
    p, q = c.units, c.busy
    return sum(
        math.comb(p, k) * (1 - q) ** k * q ** (p - k) * mclp(c, x) for k, x in enumerate(rows, 1)
    )
