# A synthetic conjoint study of electric bicycles: 200 respondents, one bicycle of ours and two rivals'.
# mpp chooses which designs to build, whether to keep the Classic, and every price.
utilities: ebike_utilities.csv
none: NONE
price: {999: Price_999, 1499: Price_1499, 1999: Price_1999, 2499: Price_2499, 2999: Price_2999, 3499: Price_3499}
products:
  - name: Classic
    levels: [Brand_Us, Frame_City, Range_50km, Motor_Hub, Gears_Chain, Brakes_Rim, Tracker_No]
    cost: 560  # less than the same bicycle as a new design, since its tools are paid for
  - name: Ridgeway Tour
    levels: [Brand_Ridgeway, Frame_Trekking, Range_90km, Motor_Mid, Gears_Chain, Brakes_Disc, Tracker_No]
    competitor_price: 2499
  - name: Volta One
    levels: [Brand_Volta, Frame_City, Range_50km, Motor_Hub, Gears_Single, Brakes_Disc, Tracker_Yes]
    competitor_price: 1299
design:
  levels: [Brand_Us]
  cost: 620
  attributes:
    Frame:
      City: {levels: [Frame_City]}
      Trekking: {levels: [Frame_Trekking], cost: 60}
      Cargo: {levels: [Frame_Cargo], cost: 420}
      Folding: {levels: [Frame_Folding], cost: 140}
    Range:
      50 km: {levels: [Range_50km]}
      90 km: {levels: [Range_90km], cost: 170}
      140 km: {levels: [Range_140km], cost: 390}
    Motor:
      Hub: {levels: [Motor_Hub]}
      Mid-drive: {levels: [Motor_Mid], cost: 260}
    Gears:
      Single: {levels: [Gears_Single]}
      Chain: {levels: [Gears_Chain], cost: 70}
      Belt: {levels: [Gears_Belt], cost: 230}
    Brakes:
      Rim: {levels: [Brakes_Rim]}
      Disc: {levels: [Brakes_Disc], cost: 90}
    Tracker:
      Without: {levels: [Tracker_No]}
      With: {levels: [Tracker_Yes], cost: 110}
  never:
    - {Frame: Folding, Range: 140 km}  # The battery does not fit.
    - {Frame: Cargo, Brakes: Rim}
