format: jb-book
root: book/welcome
parts:
  - caption: Using the book
    chapters:
      - file: book/running
      - file: book/glossary
      - file: book/notation
      - file: book/course
      - file: book/homework
  - caption: One year
    numbered: 1
    chapters:
      - file: notebooks/00-aggregate-claims
  - caption: The classical model
    numbered: 1
    chapters:
      - file: notebooks/01-processes
      - file: notebooks/02-classical
      - file: notebooks/03-heavy-tails
      - file: notebooks/04-finite-horizon
  - caption: Discrete time
    numbered: 1
    chapters:
      - file: notebooks/05-discrete-time
      - file: notebooks/06-discrete-bounds
  - caption: Investment and seasons
    numbered: 1
    chapters:
      - file: notebooks/07-investment
      - file: notebooks/08-seasons
      - file: notebooks/09-simulation
      - file: notebooks/10-rare-events
  - caption: Reinsurance and control
    numbered: 1
    chapters:
      - file: notebooks/11-reinsurance
      - file: notebooks/12-dynamic-control
      - file: notebooks/13-several-risks
  - caption: Practice
    numbered: 1
    chapters:
      - file: notebooks/14-own-claims
      - file: notebooks/20-programmes
  - caption: Further topics
    numbered: 1
    chapters:
      - file: notebooks/15-deficit
      - file: notebooks/16-dividends
      - file: notebooks/17-interest
      - file: notebooks/18-arrivals
  - caption: The single contract
    numbered: 1
    chapters:
      - file: notebooks/19-policies
  - caption: Revision
    chapters:
      - file: book/formulas
      - file: book/practice
      - file: book/exams
  - caption: Appendix
    chapters:
      - file: notebooks/99-ledger
      - file: book/library
      - file: book/methods
      - file: book/coverage
      - file: book/performance
      - file: book/bibliography
      - file: book/subjects
