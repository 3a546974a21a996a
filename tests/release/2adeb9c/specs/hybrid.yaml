name: hybrid
band: [1.7 GHz, 2.0 GHz]
coupling: 3.01 dB
geometry: broadside
fab: generic
substrate:
  copper: 1 oz
  layers:
    - {material: RT/duroid 5880, thickness: 1.575 mm}
    - signal down
    - {material: RT/duroid 5880, thickness: 0.254 mm}
    - signal
    - {material: RT/duroid 5880, thickness: 1.575 mm}
