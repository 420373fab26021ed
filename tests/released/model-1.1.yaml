# The keys that release 1.1 added to format 1.
format: 1
name: everything new
spectrum:
  slots: 8
  guard: 1
  assignment: best-fit
  converters: [B]
  modulations: [{reach: 500, efficiency: 4}, {efficiency: 2}]
classes:
  - {name: wide, bandwidth: 4}
links:
  - {name: AB, ends: [A, B], capacity: 16, length: 400}
  - {name: BC, ends: [B, C], capacity: 12, length: 300}
  - {name: AC, ends: [A, C], capacity: 8, length: 900}
demands:
  - {name: eager, load: 2, ends: [A, C], retry: 70%, retry_delay: 0.5}
  - {name: few, load: 1.5, ends: [A, B], sources: 6}
  - {name: bursty, load: 1, routes: [[BC]], peakedness: 2}
routing: {policy: sequential, paths: 2, order: units, keep_routes: true}
