site_name: ywlcg
site_description: Fast, trustworthy minimisation of large smooth functions

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Five-minute start: index.md
  - installing.md
  - How to:
      - how-to/fit.md
      - how-to/scipy.md
      - how-to/differences.md
      - how-to/bounds.md
      - how-to/grids.md
      - how-to/preconditioning.md
      - how-to/pytorch.md
      - how-to/jax.md
      - how-to/speed.md
      - how-to/checkpoints.md
      - how-to/mpi.md
      - statuses.md
  - Background:
      - method.md
      - benchmarks.md
      - paper.md
      - architecture.md
  - Reference:
      - reference/api.md
      - reference/results.md
      - reference/convergence-test.md
      - reference/scipy-options.md
      - reference/resources.md
      - reference/cython.md
      - reference/command-line.md
      - reference/checkpoint-format.md
      - reference/paper-notes.md
