# Five circuits along six nodes, in frames of 24 s (Gokbayrak and Cassandras 2002, example 4)
# A link is a node's 24 slots. Calls last 5 frames on average, and 0.4 a second come to each circuit.
format: 1
name: tandem
classes:
  - {name: calls, holding: 120}
links:
  - {name: n1, capacity: 24}
  - {name: n2, capacity: 24}
  - {name: n3, capacity: 24}
  - {name: n4, capacity: 24}
  - {name: n5, capacity: 24}
  - {name: n6, capacity: 24}
demands:
  - {name: c1, load: 48, routes: [[n1, n2]]}
  - {name: c2, load: 48, routes: [[n3, n4]]}
  - {name: c3, load: 48, routes: [[n5, n6]]}
  - {name: c4, load: 48, routes: [[n1, n2, n3]]}
  - {name: c5, load: 48, routes: [[n4, n5, n6]]}
