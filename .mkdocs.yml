# mkdocs build --strict -f .mkdocs.yml    (with the extra `docs`)
site_name: diffq
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]
hooks: [docs/site.py]
exclude_docs: |
  site.py
  __pycache__/
extra_css: [site.css]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: false
            line_length: 60
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - A first queue: tutorial.md
      - A number of servers: log-tutorial.md
      - A staffing plan: plan-tutorial.md
      - Check whether a limit holds: check-a-limit.md
      - Coupling: orders.md
  - Guides:
      - Replay a log: logs.md
      - Bursty arrivals: bursts.md
      - Calibrate: calibration.md
      - trust.md
      - sizing.md
      - Abandonment: abandonment.md
      - Disciplines: disciplines.md
      - Networks: networks.md
      - Simulation: simulation.md
      - Near capacity: near-capacity.md
      - Rare waits: rare-events.md
      - Staffing: staffing.md
      - Hours, shifts and the workbook: shifts.md
      - The whole day: day-simulation.md
      - Classical queues: classical.md
      - Markov chains: markov.md
      - Guarantee a wait: bounds.md
      - Choose a regime: regimes.md
      - Diffusions: diffusion.md
      - Control: control.md
      - Pictures: plots.md
  - Reference:
      - Python interface: python.md
      - Command line: cli.md
      - Laws: laws.md
      - Arrival processes: processes.md
      - Methods: methods.md
      - Exact methods: exact.md
      - Files: files.md
      - Reading a forecast: forecasts.md
      - Reading a log: reading-logs.md
      - Limits on size: size-limits.md
  - Python reference:
      - reference/queues.md
      - reference/waits.md
      - reference/staffing.md
      - reference/classical.md
      - reference/control.md
      - reference/diffusion.md
      - reference/markov.md
      - reference/networks.md
      - reference/orders.md
      - reference/plot.md
      - reference/processes.md
  - Background:
      - glossary.md
      - What diffq does not do: scope.md
      - Subjects: subjects.md
      - The theorems, measured: theorems-measured.md
      - Proofs of the bounds: proofs.md
      - Architecture: architecture.md
