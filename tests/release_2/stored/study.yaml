# Synthetic.
utilities: utilities.csv
none: NONE
price: {10: Price_10, 30: 0, 50: Price_50}
products:
  - {name: Pro, levels: [Large], cost: 8, current_price: 40, current_share: 0.3}
  - {name: Basic, levels: [Small], cost: 3, current_price: 20, current_share: 0.35}
  - {name: Rival, levels: [Theirs], competitor_price: 30, current_share: 0.2}
