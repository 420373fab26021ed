# Five circuits through three radio nodes (Gokbayrak and Cassandras 2002; Wieselthier et al. 1995)
# A link is a node's transceivers. Nodes that one circuit has to itself never bind, and are left out.
format: 1
name: five_circuits
links:
  - {name: n3, capacity: 15}
  - {name: n5, capacity: 15}
  - {name: n7, capacity: 15}
demands:
  - {name: c1, load: 1, routes: [[n3, n5, n7]]}
  - {name: c2, load: 2, routes: [[n3]]}
  - {name: c3, load: 1, routes: [[n5]]}
  - {name: c4, load: 1, routes: [[n7]]}
  - {name: c5, load: 2, routes: [[n5, n7]]}
