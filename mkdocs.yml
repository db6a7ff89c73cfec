site_name: Sideslip
site_dir: dist/manual
strict: true
exclude_docs: generate/
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true, toc_depth: 2}}]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - Guides:
      - guides/scenarios.md
      - guides/report.md
      - guides/python.md
      - guides/measured-data.md
      - guides/fit.md
      - guides/writing-a-controller.md
      - guides/design.md
      - guides/estimation.md
      - guides/standard-tests.md
      - guides/sweeps.md
      - guides/falsify-and-tune.md
      - guides/learning.md
      - guides/plants.md
      - guides/modelica.md
      - guides/exporting.md
      - guides/c-export.md
      - guides/systems.md
  - Reference:
      - reference/commands.md
      - reference/api.md
      - reference/scenario-keys.md
      - reference/vehicle-keys.md
      - reference/manoeuvre-keys.md
      - reference/controller-keys.md
      - reference/signals.md
      - reference/metrics.md
      - reference/results.md
      - reference/models.md
      - reference/esc.md
      - reference/controllers.md
      - reference/nmpc.md
      - reference/glossary.md
  - Validation:
      - validation/plants.md
      - validation/reproduce.md
      - validation/performance.md
  - Development:
      - architecture.md
      - development/contributing.md
      - development/changelog.md
