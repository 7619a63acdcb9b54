"""A PI controller that holds the tank's level at 2 m."""

import warpbus

with warpbus.join(lookahead=0.1) as fed:
    fed.subscribe("level", {"tank": (0, 4)})
    fed.start()
    integral = 0.0
    for event in fed.events():
        error = 2 - event.json()["h"]
        integral += 0.1 * error
        fed.publish(fed.floor, "valve", {"flow": max(0, error + integral / 4)}, {"tank": 0})
