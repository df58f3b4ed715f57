# A synthetic study, from mpp generate study.
utilities: generated_utilities.csv
none: NONE
price: {19: Price_1, 29: Price_2, 39: Price_3, 49: Price_4, 69: Price_5}
products:
- name: p1
  levels: [Brand_1, Grade_1, Style_1]
  cost: 16
- name: p2
  levels: [Brand_1, Grade_2, Style_1]
  cost: 11
- name: Rival
  levels: [Brand_2, Grade_1, Style_1]
  competitor_price: 35
