# The manual, which `make docs` builds in dist/manual. Its pages open from disk and load nothing from the network.
site_name: mapeq
site_description: Community detection with the map equation
site_dir: dist/manual
use_directory_urls: false
strict: true
hooks: [.ci/manual.py]
exclude_docs: "*.py"
extra_css: [manual.css, highlight.css]

theme:
  name: readthedocs
  highlightjs: false # it would come from the network
  navigation_depth: 2

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            filters: ["!^_"]
            group_by_category: false
            heading_level: 2
            members_order: source
            separate_signature: true
            line_length: 100
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - mapeq: index.md
      - tutorial.md
      - browser.md
      - from-infomap.md
      - from-leiden.md
      - glossary.md
  - Your data:
      - data.md
      - samples.md
      - higher-order.md
      - correlations.md
      - bioregions.md
  - Finding modules:
      - scales.md
      - models.md
      - steering.md
      - parallel.md
      - differentiable.md
  - Using the result:
      - viewers.md
      - landscape.md
      - significance.md
      - similarity.md
  - Reference:
      - python.md
      - command-line.md
      - options.md
      - input.md
      - formats.md
      - output.md
      - compat.md
      - api.md
      - benchmarks.md
  - Contributing:
      - architecture.md
      - algorithm.md
