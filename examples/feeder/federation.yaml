federates:
  - {name: line, command: [go, run, .]}
  - {name: load, command: [python3, load.py]}
