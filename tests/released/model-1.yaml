# Every key of format 1.
format: 1
name: everything
directed: true
cell: {link_rate: 10 Mbit/s, buffer: 100, unit: 100 kbit/s, method: two-scale, cell_size: 64}
classes:
  - {name: voice, bandwidth: 2, holding: 3}
  - name: video
    source: {kind: ipp, peak_rate: 384 kbit/s, mean_on: 10 ms, mean_off: 30 ms}
    max_loss: 1e-6
    max_delay: 2 ms
  - {name: a, source: {kind: poisson, mean_rate: 64 kbit/s}, max_loss: 1e-3}
  - {name: b, source: {kind: on-off, peak_rate: 64000, mean_on: 352, mean_off: 650}, max_loss: 1e-3}
  - {name: c, source: {kind: hyperexponential, mean_rate: 64000, scv: 4}, max_loss: 1e-3}
  - {name: d, source: {kind: autoregressive, mean_rate: 64000, correlation: 0.5}, max_loss: 1e-3}
  - {name: e, source: {kind: descriptors, mean_rate: 64000, scv: 2, asymptotic_scv: 3}, max_loss: 1e-3}
  - name: f
    source: {kind: mmpp, rates: [32000, 128000], mean_times: [20, 10], jumps: [[0, 1], [1, 0]]}
    max_loss: 1e-3
nodes:
  - {name: A, position: [21.0, -52.2]}
links:
  - {name: AB, ends: [A, B], capacity: 40, cost: 1.5, setup_cost: 4, length: 2, bandwidth: {voice: 3}}
  - {name: BC, ends: [B, C], capacity: 30, modules: [{size: 10, cost: 9}], reservation: 1}
  - {name: AC, ends: [A, C], capacity: 24, installed: 24, max_capacity: 96}
demands:
  - {name: talk, class: voice, load: 12.5, ends: [A, C], max_blocking: 1%, max_hops: 2}
  - {name: film, class: video, load: 2, routes: [[AC], [AB, BC]], weight: 5}
routing: {policy: least-cost, paths: 2, max_hops: 4, hop_weight: 2, free_weight: 3}
reservation: {units: {voice: 2}, applies_to: alternates}
limits:
  - {name: hard, demands: [film], calls: 3}
  - {name: soft, demands: [talk, film], accept: [1, 1, 0.5]}
data:
  packet_time: 0.1
  receivers: verified
  queues:
    - {name: mail, link: AB, receiver: BC, rate: 5}
