"""Studies with a design. Each function writes its files into the working folder, and returns the study file's name.

In the cameras, utilities are amounts of money. These are the costs, and what each person would pay:

    design           cost   ann (2)   bob (3)   cy (1)
    1-1  4x Slim      30      60        80        70
    1-2  4x Plain     20      60        50        70
    2-1  10x Slim     60     140        80        70
    2-2  10x Plain    50     140        50        70

The rival leaves cy a surplus of 40, and the others none. Under first choice, in whole prices, the best profit of one
design is that of 2-2 at 139: 2 x 89 = 178. A second, 1-1 at 79, adds 3 x 49 for 325. A third adds nothing.
"""

import json
from pathlib import Path

import numpy as np

TABLE = "id,weight,Base,Zoom,Slim,Other\nann,2,60,80,0,0\nbob,3,50,0,30,0\ncy,1,70,0,0,100\n"
ZOOM = "Zoom: {4x: {}, 10x: {levels: [Zoom], cost: 30}}"
BODY = "Body: {Slim: {levels: [Slim], cost: 10}, Plain: {}}"
RIVAL = "{name: Rival, levels: [Other], competitor_price: 60}"
FIRST = {"model": "first-npl", "objective": "profit", "tick": 1}
FIRST_FLAGS = "--model first-npl --objective profit --tick 1"
BEST_TWO = {"Design 1-1": 79, "Design 2-2": 139}


def cameras(attributes=(ZOOM, BODY), products=(RIVAL,), design="", study="", table=TABLE):
    """`design` is one more line of the design, and `study` one of the whole file."""
    lines = ["utilities: cameras.csv", "none: 0", "price: {slope: -1}", f"products: [{', '.join(products)}]", "design:"]
    lines += ["  levels: [Base]", "  cost: 20", "  attributes:", *(f"    {each}" for each in attributes)]
    Path("cameras.csv").write_text(table)
    Path("cameras.yaml").write_text("\n".join([*lines, f"  {design}", study]))
    return "cameras.yaml"


def of_part_worths(worths, base=0, slope=-0.05, **design):
    """From rows x attributes x options. Options are named by their numbers from 1, and each costs its number."""
    rows, attributes, options = worths.shape
    names = [[f"a{a}_{o}" for o in range(options)] for a in range(attributes)]
    table = np.column_stack([np.broadcast_to(base, rows), worths.reshape(rows, -1)])
    np.savetxt("worths.csv", table, delimiter=",", header=",".join(["base", *np.ravel(names)]), comments="")
    design["attributes"] = {
        f"a{a}": {str(o): {"levels": [name], "cost": o} for o, name in enumerate(own, 1)} for a, own in enumerate(names)
    }
    study = {"utilities": "worths.csv", "none": 0, "price": {"slope": slope}, "design": {"levels": ["base"], **design}}
    Path("worths.json").write_text(json.dumps(study))
    return "worths.json"


def offered(result):
    return {name: price for name, price in result.prices.items() if price is not None}
