# `mkdocs build` writes the manual to site/, and `mkdocs serve` shows it.
site_name: netdesign
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
exclude_docs: "*.py*"
hooks: [docs/generated_pages.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            # An entry like "seed, precision" describes several arguments, and their types are known.
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            members_order: source
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Your data:
      - The model file: model.md
      - Other files: formats.md
      - Redials, few callers and bursts: traffic.md
  - Jobs:
      - Trunks from call records: worked/trunks.md
      - Wards with overflow: worked/wards.md
      - Capacity design: design.md
      - Many cases: cases.md
      - Choosing routes: routes.md
      - Optical networks: optical.md
      - Admission control: admission.md
      - Pareto fronts: fronts.md
      - Sensitivities: sensitivities.md
      - Simulation: simulation.md
      - Ranking policies: ranking.md
      - Online thresholds: online.md
      - ATM cell quality: cell.md
      - Sweeps and workers: sweeps.md
      - Reports: reports.md
  - Background:
      - Choosing a method: methods.md
      - Proofs and searches: proofs.md
      - The papers: papers.md
      - Benchmarks: benchmarks.md
      - Code layout: layout.md
  - Reference:
      - Conventions: reference.md
      - Python: python.md
      - netdesign.cell: python-cell.md
      - Command line: commands.md
