- check: model.objective
  table: mode
  terms: ["index[gb_reed]", "index[wcvi_shrimp]", "index[triennial]", "index[qcs_synoptic]", "index[qcs_shrimp]"]
  tolerance: 1
  source: Table J.7
  known_misses:
    - rows: [wcvi_shrimp, qcs_shrimp]
      cause: >-
        These terms depend on the process error added to each survey. The paper's way of finding it
        is not fully stated, so its weights are probably not ours.
