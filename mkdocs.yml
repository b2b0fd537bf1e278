site_name: polydecomp
strict: true
use_directory_urls: false  # so that the site also opens from a folder
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: readthedocs
  highlightjs: false
extra_css:
  - wrapping.css
hooks:
  - docs/whole_words.py
markdown_extensions:
  - toc:
      permalink: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Gallery: index.md
  - Start:
      - guide.md
      - page.md
      - terms.md
  - Recipes:
      - recipes/regions.md
      - recipes/replicates.md
      - recipes/cells.md
      - recipes/bands.md
      - recipes/voxels.md
      - recipes/cohort.md
      - recipes/redo.md
  - At the bench:
      - commands.md
      - formats.md
      - tables.md
      - tissue.md
      - cutting.md
      - wells.md
      - experiments.md
      - laser.md
      - outputs.md
  - In Python, and inside:
      - python.md
      - reference.md
      - method.md
      - partition.md
      - result-file.md
      - benchmarks.md
      - architecture.md
      - algorithms.md
