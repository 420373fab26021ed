# The five circuits with packet data on what voice leaves free (Wieselthier et al. 1995)
# The paper's figure of its ten data queues is not to hand, so their places are assumed: n5 and n7,
# the busiest nodes, each send to and receive from three neighbours. Only c5 passes n9.
format: 1
name: voice_and_data
links:
  - {name: n3, capacity: 8}
  - {name: n5, capacity: 8}
  - {name: n7, capacity: 8}
  - {name: n9, capacity: 8}
demands:
  - {name: c1, load: 4, routes: [[n3, n5, n7]]}
  - {name: c2, load: 4, routes: [[n3]]}
  - {name: c3, load: 4, routes: [[n5]]}
  - {name: c4, load: 4, routes: [[n7]]}
  - {name: c5, load: 4, routes: [[n5, n7, n9]]}
limits:
  - {name: X1, demands: [c1], calls: 2}
  - {name: X2, demands: [c2], calls: 6}
  - {name: X3, demands: [c3], calls: 6}
  - {name: X4, demands: [c4], calls: 6}
  - {name: X5, demands: [c5], calls: 2}
  - {name: Y3, demands: [c1, c5], calls: 2}
data:
  packet_time: 0.1
  receivers: assumed
  queues:
    - {name: n5-n3, link: n5, receiver: n3, rate: 5}
    - {name: n3-n5, link: n3, receiver: n5, rate: 5}
    - {name: n5-n7, link: n5, receiver: n7, rate: 5}
    - {name: n7-n5, link: n7, receiver: n5, rate: 5}
    - {name: n5-n9, link: n5, receiver: n9, rate: 5}
    - {name: n9-n5, link: n9, receiver: n5, rate: 5}
    - {name: n7-n3, link: n7, receiver: n3, rate: 5}
    - {name: n3-n7, link: n3, receiver: n7, rate: 5}
    - {name: n7-n9, link: n7, receiver: n9, rate: 5}
    - {name: n9-n7, link: n9, receiver: n7, rate: 5}
