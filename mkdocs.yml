site_name: fishmse
use_directory_urls: false
strict: true
validation: { omitted_files: warn, unrecognized_links: warn, anchors: warn }
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            heading_level: 3
            show_source: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            filters: ["!^_"]
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/objectives.md
      - guides/caps.md
      - guides/regime-shifts.md
      - guides/richer-stocks.md
      - guides/procedures.md
      - guides/controls.md
      - guides/assessments.md
      - guides/fitting.md
      - guides/importing.md
      - guides/catch-only.md
      - guides/advice.md
      - guides/long-runs.md
      - guides/python.md
      - guides/from-r.md
  - Reference:
      - reference/study-files.md
      - reference/keys.md
      - reference/tables.md
      - reference/formats.md
      - reference/catalogue.md
      - reference/assessment.md
      - reference/statistics.md
      - reference/report.md
      - reference/cautions.md
      - reference/python.md
  - Science:
      - science/equations.md
      - science/examples.md
      - science/validation.md
      - science/performance.md
  - Upgrading: upgrading.md
  - Architecture: architecture.md
