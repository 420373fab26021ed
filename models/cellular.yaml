# One radio cell with new and handover calls of two services (Martinez-Bauset, Pla and Bernal-Mor)
# K caps a service's new calls, and C all its calls. The paper counts channels; limits count calls.
format: 1
name: cellular
classes:
  - {name: narrow, bandwidth: 1, holding: 100}
  - {name: wide new, bandwidth: 6, holding: 5}
  - {name: wide handover, bandwidth: 6, holding: 55}
links:
  - {name: cell, capacity: 30}
demands:
  - {name: new1, class: narrow, load: 5, routes: [[cell]]}
  - {name: handover1, class: narrow, load: 4, routes: [[cell]]}
  - {name: new2, class: wide new, load: 0.1, routes: [[cell]]}
  - {name: handover2, class: wide handover, load: 1, routes: [[cell]]}
limits:
  - {name: K1, demands: [new1], calls: 7}
  - {name: C1, demands: [new1, handover1], calls: 20}
  - {name: K2, demands: [new2], calls: 1}
  - {name: C2, demands: [new2, handover2], calls: 5}
