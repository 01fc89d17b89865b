"""The model of tests/cases/large-fleet.toml as one would first write it in SimPy, with no log. It prints its counts."""

import numpy as np
import simpy

ASSETS, HORIZON, AGE, SWAP, LEAD_TIME, LEAST, MOST = 10_000, 3650, 76, 0.25, 7, 2000, 3000

env, random = simpy.Environment(), np.random.default_rng(1)
stock, crew = simpy.Container(env, init=MOST), simpy.Resource(env, 1000)
counts = {"failures": 0, "planned": 0, "position": MOST}


def delivery(quantity):
    yield env.timeout(LEAD_TIME)
    yield stock.put(quantity)


def pump():
    while True:
        life = 100 * random.weibull(3)
        yield env.timeout(min(life, AGE))
        counts["failures" if life < AGE else "planned"] += 1
        counts["position"] -= 1
        if counts["position"] <= LEAST:
            env.process(delivery(MOST - counts["position"]))
            counts["position"] = MOST
        yield stock.get(1)
        with crew.request() as hand:
            yield hand
            yield env.timeout(SWAP)


for _ in range(ASSETS):
    env.process(pump())
env.run(until=HORIZON)
print(counts["failures"], counts["planned"])
