# How few spares and benches keep a district's fleet on the road?
#
#   go build -o examples/maintenance ./examples/maintenance
#   warpbus optimize examples/maintenance/problem.yaml --workers 2 --evaluations 600 --out front.csv --plot front.svg
variables:
  - {name: spares, min: 40, max: 100, integer: true}
  - {name: benches, min: 40, max: 80, integer: true}
objectives:
  - {name: down.mean, goal: min}
  - {name: spares, goal: min}
  - {name: benches, goal: min}
model: [./maintenance, --grid, 1, --end, 500h, --warm-up, 100h]
repeats: 3
