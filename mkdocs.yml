site_name: fieldfold
site_description: Near-field to far-field transformation and compression of antenna patterns and RCS
site_dir: build/site
strict: true
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site fetches nothing
  icon:
    logo: material/antenna
  palette:
    primary: blue grey
    accent: deep orange
  features:
    - content.code.copy
    - navigation.footer
    - search.highlight

plugins:
  - search:
      # Brackets end a word too, so that a search for AUT finds "(AUT)".
      separator: '[\s\-,:;=/()\[\]]+|\.(?!\d)'
  - offline
  - meta # reads docs/reference/.meta.yml

extra:
  generator: false
  # Without a file of this name, the offline plugin loads one from the internet.
  polyfills: [assets/iframe-worker.js]

extra_css: [assets/manual.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Start: index.md
  - Tutorials:
      - A solver's export: tutorials/export.md
      - An array: tutorials/array.md
      - A spherical scan: tutorials/sphere.md
      - A planar scan: tutorials/plane.md
      - A radar target: tutorials/target.md
  - How-to guides:
      - Compress and evaluate: how-to/compress.md
      - Read and convert: how-to/convert.md
      - Metrics and gain: how-to/metrics.md
      - Plots and reports: how-to/plots.md
      - Amplitude-only data: how-to/amplitude-only.md
      - Other programs: how-to/other-programs.md
      - Batches: how-to/batch.md
      - Adaptive sweeps: how-to/sweep.md
      - Arrays: how-to/arrays.md
      - Radar targets: how-to/targets.md
      - 2-D scattering: how-to/scatter-2d.md
      - Spherical scans: how-to/spherical-scans.md
      - A known shape: how-to/surfaces.md
      - Planar scans: how-to/planar-scans.md
      - Cylinders, robots and drones: how-to/any-points.md
      - Gain calibration: how-to/calibrate.md
  - Methods:
      - methods/accuracy.md
      - methods/compression.md
      - Near-field measurement: methods/measurement.md
      - Scattering: methods/scattering.md
      - The five papers: methods/papers.md
  - Reference:
      - Commands: reference/commands.md
      - Python:
          - Index: reference/python.md
          - Conventions: reference/python-conventions.md
          - reference/python/functions.md
          - reference/python/models.md
          - reference/python/samples.md
          - reference/python/waves.md
          - reference/python/results.md
          - reference/python/plots.md
          - reference/python/adapters.md
          - reference/python/datasets.md
          - reference/python/valdez.md
      - Files:
          - reference/formats.md
          - Vendors' variants: reference/vendors.md
          - reference/tables.md
          - reference/neutral-layout.md
          - The .fold file: reference/fold-format.md
          - An array's .fold file: reference/fold-format-arrays.md
      - reference/conventions.md
      - reference/metrics.md
      - reference/powers.md
      - reference/amplitude-only.md
      - reference/plots.md
      - reference/arrays.md
      - reference/scans.md
      - reference/solvers.md
      - reference/targets.md
      - reference/scatter-2d.md
      - reference/adapters.md
      - reference/batch.md
      - reference/troubleshooting.md
      - reference/limits.md
      - reference/architecture.md
  - benchmarks.md
  - gallery.md
  - glossary.md
  - bibliography.md
