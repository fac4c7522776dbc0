title: Ruin Theory, Executed
author: The ruinlib developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, .venv, ".*", benchmarks, tests, "**.ipynb_checkpoints"]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: force
  timeout: 900
  stderr_output: error  # a warning in a chapter fails the build

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: true
  latex_documents:
    targetname: ruin-theory.tex

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

sphinx:
  local_extensions:
    printed: book/_print
    subjects: book/_index
  config:
    # Jupyter Book's own list, less Thebe, whose script fails and needs a network
    extensions:
      - jupyter_book
      - myst_nb
      - printed
      - ruinlib._runner.buttons
      - ruinlib._course.published
      - ruinlib._runner.from_zero
      - ruinlib._runner.sliders
      - ruinlib._runner.teaching
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_exercise
      - sphinx_external_toc
      - sphinx_jupyterbook_latex
      - sphinx_multitoc_numbering
      - sphinx_proof
      - sphinx_togglebutton
      - sphinx-mathjax-offline
      - sphinxcontrib.bibtex
      - subjects
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_reference_style: author_year
    copybutton_line_continuation_character: \
    copybutton_prompt_is_regexp: true
    copybutton_prompt_text: '>>> |\.\.\. |\$ |> '
    html_static_path: [book/_static]
    html_css_files: [book.css, sliders.css, teaching.css, print.css]
    html_js_files: [book.js, sliders.js]
    html_theme_options:
      navbar_persistent: []
      home_page_in_toc: true
      use_download_button: true
    latex_additional_files: [book/_print/printed.sty]
    latex_domain_indices: false
    latex_show_pagerefs: true
    latex_elements:
      papersize: a4paper
      extraclassoptions: openany
      figure_align: H
      fncychap: ""
      fontpkg: |
        \setmainfont{FreeSerif}
        \setsansfont{FreeSans}
        \setmonofont{DejaVu Sans Mono}[Scale=0.86]
      makeindex: ""
      preamble: \usepackage{printed}
      printindex: ""
      sphinxsetup: >-
        hmargin=2.6cm, vmargin=2.6cm, TitleColor={RGB}{7,29,73}, InnerLinkColor={RGB}{0,80,130},
        VerbatimColor={gray}{0.96}, verbatimwithframe=false, verbatimhintsturnover=false,
        div.note_border-width=0pt, div.note_border-left-width=2pt,
        div.note_border-TeXcolor={RGB}{0,114,178}, div.note_background-TeXcolor={RGB}{246,250,253}
    myst_heading_anchors: 3
    napoleon_attr_annotations: false
    napoleon_use_param: false
    napoleon_use_ivar: true
    nb_code_prompt_hide: Hide the code
    nb_code_prompt_show: Show the code
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nitpick_ignore_regex: [["py:(class|obj)", ".*"]]
    togglebutton_open_on_print: false
