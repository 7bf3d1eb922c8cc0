- &converging {check: model.posterior, run: S1, quantities: [B0, depletion, MSY], tolerance: 0.05, source: Table E.14}
- {<<: *converging, run: S2}
- {<<: *converging, run: S3}
- {<<: *converging, run: S6}
- &main_peak
  <<: *converging
  run: S4
  main_peak: true
  note: The posterior without its far tail at very large biomass, cut where its density is lowest.
- &whole
  <<: *converging
  run: S4
  note: The whole posterior, with its far tail.
  known_misses:
    - cause: >-
        These are of the whole posterior, whose far tail the paper's chains did not reach. The rows
        of the main peak are the like-for-like comparison.
- <<: *main_peak
  run: S5
  known_misses:
    - cause: >-
        This peak has a long shoulder towards large stocks. We cut it where the density is lowest, and
        the paper's chain probably turned back sooner.
- {<<: *whole, run: S5}
- {<<: *converging, run: S7}
- {<<: *converging, run: bridge, source: Table E.16}
- check: model.sdnr
  run: sdnr
  scales: {gig: 1.165, synoptic: 0.574, shrimp: 1.287}
  tolerance: null
  source: the authors' input files
  note: >-
    The paper does not print these factors, nor say which preliminary model gave them. Ours come
    from the model with all three surveys.
