site_name: bayespop
site_description: Bayesian population forecasts by age and sex
site_dir: build/manual
use_directory_urls: false  # so that the built pages open from the disk
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # nothing is fetched from the network
  palette: {primary: blue grey}
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Introduction: index.md
  - Tutorial:
      - A first forecast: tutorial.md
      - A country in its transition: kenya.md
      - Coming from R: from-r.md
  - How to:
      - Prepare and check data: data.md
      - Import files: import.md
      - Download data: downloads.md
      - Write a model file: model-files.md
      - State a view: assumptions.md
      - Use the workbench: workbench.md
      - Test a prior: experiments.md
      - Judge a fit: diagnostics.md
      - Test a model on the past: backtests.md
      - Make tables: tables.md
      - Make a report and plots: report.md
      - Forecast regions: regions.md
      - Learn priors: learning.md
      - Write a component: own-component.md
      - Run many forecasts: many-runs.md
  - The models:
      - The default model: default-model.md
      - Fertility: fertility.md
      - Mortality: mortality.md
      - Migration: migration.md
      - The projector: projection.md
      - Regions: regional-model.md
      - What the intervals hold: uncertainty.md
      - Functional and Lee-Carter models: functional.md
      - Migration and the economy: ardl.md
      - Accuracy: accuracy.md
  - Reference:
      - Promised interfaces: reference.md
      - Commands: commands.md
      - Python: api.md
      - The result file: result-file.md
      - Installation and systems: systems.md
      - Speed: speed.md
      - Architecture: architecture.md
  - "Appendix: the papers":
      - Overview: papers/index.md
      - Statistics Iceland: papers/iceland.md
      - Hyndman and Booth: papers/hyndman-booth.md
      - Keilman, Pham and Hetland: papers/keilman.md
      - Hartmann: papers/hartmann.md
