"""From a simulator in NumPy to both answers and a report."""

import numpy as np

import mfql

SUSCEPTIBLE, INFECTED = 0, 1
GO_OUT, STAY_HOME = 0, 1


def step(health, choice, population, uniforms):
    cost = 1.0 * (health == INFECTED) + 0.5 * (choice == STAY_HOME)
    risk = (0.01 + 0.81 * population["prevalence"]) * (choice == GO_OUT)
    stays_ill = 0.7
    is_ill = uniforms[:, 0] < np.where(health == INFECTED, stays_ill, risk)
    return cost, np.where(is_ill, INFECTED, SUSCEPTIBLE)


epidemic = mfql.Simulator(
    name="Epidemic",
    states={"health": ["susceptible", "infected"]},
    actions={"choice": ["go_out", "stay_home"]},
    discount=0.95,
    initial=[0.4, 0.6],
    means={"prevalence": [0, 1]},
    step=step,
)

answer = mfql.learn(epidemic, method="empirical", samples=1_000_000)
for result in answer.results:
    ill, at_home = result.statistics["prevalence"], result.policy[SUSCEPTIBLE, STAY_HOME]
    print(f"{result.goal}: {ill:.0%} are ill, and {at_home:.0%} of the healthy stay home")

print("The report is", answer.report("epidemic-report"))
