# Voice and video given by their sources and ATM cell targets, on three links to be designed
format: 1
name: bursty
cell: {link_rate: 8 Mbit/s, buffer: 100, unit: 32 kbit/s, method: two-scale}
classes:
  - name: voice
    source: {kind: on-off, peak_rate: 64 kbit/s, mean_on: 352 ms, mean_off: 650 ms}
    max_loss: 1e-6
    max_delay: 2 ms
  - name: video
    source: {kind: ipp, peak_rate: 384 kbit/s, mean_on: 10 ms, mean_off: 30 ms}
    max_loss: 1e-6
    holding: 5
links:
  - {name: AB, ends: [A, B]}
  - {name: BC, ends: [B, C]}
  - {name: CD, ends: [C, D], cost: 2}
demands:
  - {name: AC voice, class: voice, load: 120, ends: [A, C], max_blocking: 1%}
  - {name: BD voice, class: voice, load: 90, ends: [B, D], max_blocking: 1%}
  - {name: AB video, class: video, load: 20, ends: [A, B], max_blocking: 2%}
  - {name: AD video, class: video, load: 12, ends: [A, D], max_blocking: 2%}
  - {name: CD video, class: video, load: 20, ends: [C, D], max_blocking: 2%}
