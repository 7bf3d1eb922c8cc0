- check: model.decision_tables
  tolerance: 0.06
  source: Tables J.12 and J.13
  known_misses:
    - cause: >-
        Without ages the likelihood is flat at large R0, so the posterior depends on the ceiling on R0,
        which we had to assume, and on how far the paper's chain travelled.
