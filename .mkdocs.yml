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
      - Promise a latency: tutorial.md
      - Size servers from a log: log-tutorial.md
      - Plan staff and shifts: plan-tutorial.md
      - Check whether a limit holds: check-a-limit.md
  - Waits and servers:
      - How far to trust an answer: trust.md
      - Size a pool of servers: sizing.md
      - Guarantee a wait: bounds.md
      - Allow for losses: abandonment.md
      - Change the order of service: disciplines.md
      - Model a network: networks.md
  - Logs and staffing:
      - Replay a log: logs.md
      - Allow for bursts: bursts.md
      - Staff a forecast: staffing.md
      - Count hours and shifts: shifts.md
      - Follow the day: day-simulation.md
      - Calibrate: calibration.md
  - Simulation:
      - Simulate a queue: simulation.md
      - Simulate near capacity: near-capacity.md
      - Run on a cluster, and resume: clusters.md
      - Estimate rare waits: rare-events.md
      - Draw pictures: plots.md
  - Theory:
      - Choose a regime: regimes.md
      - Diffusions: diffusion.md
      - Classical queues: classical.md
      - Markov chains: markov.md
      - Compare by coupling: orders.md
      - Control: control.md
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
      - Glossary: glossary.md
      - What diffq does not do: scope.md
      - Subjects: subjects.md
      - The theorems, measured: theorems-measured.md
      - Proofs of the bounds: proofs.md
      - Sources: sources.md
      - Architecture: architecture.md
