site_name: mpacopf
site_description: Multi-period AC optimal power flow
site_dir: build/site
strict: true
use_directory_urls: false # so that the site also opens from a folder
theme:
  name: readthedocs
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - Solve a study: solve.md
      - Bring a network: cases.md
      - Bring load and other series: profiles.md
      - Storage, shedding and long horizons: studies.md
      - Switch units on and off: commitment.md
      - Move taps and shunts: controls.md
      - Let limits break: soft-limits.md
      - Survive outages: security.md
      - Read the results: results.md
      - Use Python: python.md
      - Run many studies: sweeps.md
      - Run on a cluster: clusters.md
      - Decompose your own problem: library.md
  - Reference:
      - Commands: reference/commands.md
      - Settings: settings.md
      - Result tables: reference/tables.md
      - Python API: reference/python.md
      - Glossary: glossary.md
  - Explanation:
      - The model: model.md
      - The default scheme: accelerated.md
      - The paper's schemes: paper.md
      - Performance: performance.md
      - Results on the test libraries: solver-tables.md
      - Other tools: comparison.md
      - Design: design.md
