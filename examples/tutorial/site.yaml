map: ../maps/warehouse.yaml
metric: euclidean
robot_radius: 0.35
locations: locations.csv
robots:
  - {id: amr1, position: P1}
  - {id: amr2, position: P2}
  - {id: amr3, position: [14, 8], battery: 0.6, range: 2000, charge_time: 600}
tasks: []
