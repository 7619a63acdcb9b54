federates:
  - {name: plant, command: [go, run, .]}
  - {name: control, command: [python3, control.py]}
