# A full mesh of five nodes with three classes and least-loaded routing (Liu and Baras 1999)
# The paper does not give its traffic. Equal loads of 17 erlangs are a fitted stand-in for its
# medium traffic, and twice that for its heavy.
format: 1
name: five_node_mesh
classes:
  - {name: class1, bandwidth: 1}
  - {name: class2, bandwidth: 2}
  - {name: class3, bandwidth: 3}
routing: {policy: least-loaded, paths: 4, max_hops: 2}
links:
  - {name: 0-1, ends: [0, 1], capacity: 100}
  - {name: 0-2, ends: [0, 2], capacity: 100}
  - {name: 0-3, ends: [0, 3], capacity: 100}
  - {name: 0-4, ends: [0, 4], capacity: 100}
  - {name: 1-2, ends: [1, 2], capacity: 100}
  - {name: 1-3, ends: [1, 3], capacity: 100}
  - {name: 1-4, ends: [1, 4], capacity: 100}
  - {name: 2-3, ends: [2, 3], capacity: 100}
  - {name: 2-4, ends: [2, 4], capacity: 100}
  - {name: 3-4, ends: [3, 4], capacity: 100}
demands:
  - {class: class1, ends: [0, 1], load: 17}
  - {class: class2, ends: [0, 1], load: 17}
  - {class: class3, ends: [0, 1], load: 17}
  - {class: class1, ends: [0, 2], load: 17}
  - {class: class2, ends: [0, 2], load: 17}
  - {class: class3, ends: [0, 2], load: 17}
  - {class: class1, ends: [0, 3], load: 17}
  - {class: class2, ends: [0, 3], load: 17}
  - {class: class3, ends: [0, 3], load: 17}
  - {class: class1, ends: [0, 4], load: 17}
  - {class: class2, ends: [0, 4], load: 17}
  - {class: class3, ends: [0, 4], load: 17}
  - {class: class1, ends: [1, 2], load: 17}
  - {class: class2, ends: [1, 2], load: 17}
  - {class: class3, ends: [1, 2], load: 17}
  - {class: class1, ends: [1, 3], load: 17}
  - {class: class2, ends: [1, 3], load: 17}
  - {class: class3, ends: [1, 3], load: 17}
  - {class: class1, ends: [1, 4], load: 17}
  - {class: class2, ends: [1, 4], load: 17}
  - {class: class3, ends: [1, 4], load: 17}
  - {class: class1, ends: [2, 3], load: 17}
  - {class: class2, ends: [2, 3], load: 17}
  - {class: class3, ends: [2, 3], load: 17}
  - {class: class1, ends: [2, 4], load: 17}
  - {class: class2, ends: [2, 4], load: 17}
  - {class: class3, ends: [2, 4], load: 17}
  - {class: class1, ends: [3, 4], load: 17}
  - {class: class2, ends: [3, 4], load: 17}
  - {class: class3, ends: [3, 4], load: 17}
