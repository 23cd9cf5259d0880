site_name: Reelmend
site_description: A workstation that restores scanned film
theme:
  name: mkdocs
  color_mode: auto
  highlightjs: false  # it would be fetched from the network

# With --strict, a page left out of the list or a broken link fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Use:
      - use/install.md
      - use/first-restoration.md
      - use/guide.md
      - use/heavy-damage.md
      - use/reviewing.md
      - use/what-now.md
      - use/captures.md
      - use/formats.md
      - use/video.md
      - use/farm.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/api.md
      - reference/project-file.md
      - reference/report.md
  - Methods:
      - methods/analysis.md
      - methods/dirt.md
      - methods/dirt-model.md
      - methods/scratches.md
      - methods/grain-flicker-weave.md
      - methods/reframe-colour.md
      - methods/papers.md
      - methods/figures.md
  - Develop:
      - develop/architecture.md
      - develop/contributing.md
      - develop/benchmarks.md
      - develop/releasing.md
      - develop/licences.md
