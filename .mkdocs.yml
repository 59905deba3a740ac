# mkdocs build --strict -f .mkdocs.yml    (with the extra `docs`)
site_name: diffq
theme: mkdocs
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
      - Which method: trust.md
      - Replay a log: logs.md
      - Bursty arrivals: bursts.md
      - Calibrate: calibration.md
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
  - Background:
      - What diffq does not do: scope.md
      - Subjects: subjects.md
      - The theorems, measured: theorems-measured.md
      - Proofs of the bounds: proofs.md
      - Architecture: architecture.md
