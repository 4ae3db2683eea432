# The manual as a site. scripts/test builds it; `.venv/bin/mkdocs serve` shows it with search.
site_name: gr-wcslp
site_description: Symbol-level precoding for GNU Radio and Python
site_dir: build/site
strict: true
use_directory_urls: false # so that the built pages also open as files

# docs/index.md lists the same pages in the same order, for readers of the plain files.
nav:
  - Start here:
      - Overview: index.md
      - Installing: install.md
      - A first flowgraph: tutorial-flowgraph.md
      - From bits to a BER plot: tutorial-python.md
      - Terms and symbols: glossary.md
  - How-to:
      - Choosing a method and a code: choosing.md
      - Using the library: python.md
      - Your own precoder: own-precoder.md
      - Sweeps and coded curves: experiments.md
      - Folding and the LDPC code: coding.md
      - Channel files and Sionna: channel-files.md
      - Peak limits and DACs: hardware.md
      - The closed loop from Python: link-from-python.md
      - A link that adapts: adaptive.md
      - UDP or a file over the link: sending-data.md
      - A first day on two USRPs: first-day.md
      - A USRP testbed: testbed.md
      - When a link fails: diagnosis.md
      - Calibration: calibration.md
  - Background and results:
      - The method: method.md
      - Precoding results: results.md
      - The OFDM link: ofdm.md
      - The single-carrier link: single-carrier.md
      - Link results: link-results.md
      - Performance: performance.md
  - Reference:
      - Methods and parameters: parameters.md
      - Python API: api.md
      - Blocks: blocks.md
      - Link blocks: link-blocks.md
      - Messages and tags: messages.md
      - Upgrading and stored formats: upgrading.md
      - Contributing: contributing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site loads nothing from other hosts
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as a code host gives the plain files, Greek letters included.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

extra_css: [site.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            extensions: [scripts/api_reference.py]
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
