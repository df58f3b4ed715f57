# Synthetic.
products:
  - {name: Pro, cost: 8, stock: 4}
  - {name: Basic, cost: 3, min_units: 2}
  - {name: Rival, competitor_price: 35}
ladder: [Pro, Basic]
links: ["Basic <= Rival - 10"]
consumers:
  - {id: ann, weight: 3, budgets: {Pro: 54, Basic: 23, Rival: 36}}
  - {id: bob, weight: 1.5, budgets: {Pro: 41, Basic: 24}}
  - {id: cy, weight: 2.25, budgets: {Basic: 32, Rival: 38}}
