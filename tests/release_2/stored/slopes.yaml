# Synthetic.
utilities: utilities.csv
none: 0
price: {slope: Slope, origin: 30, unit: 10}
products:
  - {name: Pro, levels: [Large, Small], max_price: 50}
  - {name: Basic, levels: [Small]}
