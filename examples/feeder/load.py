"""A load that draws a set power, whatever the voltage: one more kilowatt each hour."""

from datetime import timedelta

import warpbus

with warpbus.join() as fed:
    voltage = fed.input("voltage", 240.0)
    loop = fed.iteration("line", "load")
    fed.start()
    amps = 0.0

    def draw(round: warpbus.Round) -> bool:
        global amps
        before, amps = amps, 1000 * hour / voltage.value
        fed.publish(fed.now, "current", amps)
        return abs(amps - before) < 1e-9

    for hour in range(1, 13):
        fed.advance(timedelta(hours=hour))
        loop.run(draw, max_rounds=100)
