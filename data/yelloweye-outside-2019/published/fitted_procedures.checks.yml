# The six procedures that refit a model, at the tolerances of the index procedures.
- &production
  check: closed_loop.performance
  procedures: [sp, sp_2xRec]
  replicates: 100
  absolute: {p_above_limit: 0.05, final_depletion: 0.08, p_decline: 0.15, aav_10: 3, first_tac: 1}
  relative: {catch_10: 0.2}
  source: Tables 12 and 13
  known_misses:
    - rows: [final depletion, ten-year, first TAC]
      cause: >-
        The paper gives 0.33 both as the share of observation error in the production model and as
        that of process error. The results turn on it, and no one value matches both areas. The first
        estimates of status also lie on the slope of the hockey stick, where a small difference in the
        fit moves the TAC a long way.
# Half the paper's replicates, since these refits are most of the cost of `pop-assess verify`.
- <<: *production
  replicates: 50
  procedures: [caa, caaSmuv, caa_2xFSC, caa_2xRec]
  known_misses:
    - rows: [P(decline)]
      cause: >-
        The paper tuned these procedures to an even chance of decline under its own estimator, which
        was fitted to real ages, and we did not retune them. Near that balance a few per cent of catch
        moves the chance a long way.
