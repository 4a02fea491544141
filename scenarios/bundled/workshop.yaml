format: 1
name: Workshop
description: Twelve jobs for one machine over four shifts, where no job may run over a shift's end.
time_unit: h
jobs:
  objective: tardiness        # or makespan or feasibility, for which due dates are hard
  segments: [8, 16, 24, 32]   # without these, jobs may run at any time
  listed:
    - {name: axle, work: 5, due: 8}
    - {name: bracket, work: 2, release: 1, due: 6}
    - {name: casing, work: 4, due: 14}
    - {name: dowel, work: 30min, release: 3, due: 5}
    - {name: elbow, work: 3, release: 6, due: 12}
    - {name: flange, work: 2.5, release: 9, due: 15}
    - {name: gasket, work: 1, release: 10, due: 13}
    - {name: hinge, work: 3.5, release: 12, due: 22}
    - {name: impeller, work: 4, release: 15, due: 23}
    - {name: journal, work: 1.5, release: 18, due: 21}
    - {name: key, work: 1, release: 20, due: 27}
    - {name: lever, work: 2, release: 22, due: 30}
