# Voice and video on three links, with per-unit and modular costs
format: 1
name: triangle
classes:
  - {name: voice, bandwidth: 1}
  - {name: video, bandwidth: 4, holding: 3}
links:
  - {name: AB, ends: [A, B], capacity: 40, cost: 1.5}
  - {name: BC, ends: [B, C], capacity: 30, modules: [{size: 10, cost: 9}, {size: 40, cost: 25}]}
  - {name: AC, ends: [A, C], capacity: 24, installed: 24, max_capacity: 96, setup_cost: 5}
demands:
  - {name: AC voice, class: voice, load: 12.5, ends: [A, C], max_blocking: 1%}
  - {name: BC voice, class: voice, load: 8, ends: [B, C], max_blocking: 1%}
  - {name: AB video, class: video, load: 2, ends: [A, B], max_blocking: 5%, weight: 5}
  - {name: AC video, class: video, load: 3, routes: [[AB, BC]], max_blocking: 5%, weight: 5}
