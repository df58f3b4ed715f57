# Synthetic.
products:
  - {name: Pro, cost: 8, current_price: 40, current_share: 0.3}
  - {name: Basic, cost: 3, current_price: 20, current_share: 0.4}
ladder: [Pro, Basic]
consumers:
  - {id: ann, weight: 3, budgets: {Pro: 52, Basic: 33}}
  - {id: bob, weight: 1.5, budgets: {Pro: 41, Basic: 24}}
  - {id: cy, weight: 2.9, budgets: {Basic: 22}}
  - {id: eve, weight: 0.7, budgets: {Pro: 44}}
  - {id: dee, weight: 1.1, budgets: {Pro: 17, Basic: 12}}
