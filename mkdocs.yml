# `mkdocs build` writes the manual to site/, and `mkdocs serve` shows it.
site_name: netdesign
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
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
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Starting: [tutorial.md, glossary.md, changes.md]
  - Your data: [model.md, formats.md]
  - Sizing:
      [traffic.md, worked/trunks.md, worked/wards.md, design.md, cases.md, routes.md, optical.md, cell.md]
  - Controlling calls: [admission.md, ranking.md, online.md]
  - Exploring: [fronts.md, sensitivities.md, sweeps.md, simulation.md, reports.md]
  - Trusting it: [methods.md, accuracy.md, algorithms.md, proofs.md, papers.md, benchmarks.md]
  - Reference:
      - Conventions: reference.md
      - Python: python.md
      - netdesign.cell: python-cell.md
      - Command line: commands.md
      - Code layout: layout.md
