phlin_module(cubical
  SOURCES diagram.c segment.c values.c
          distance/lines.c distance/manhattan.c distance/signed_distance.c
          distance/slab_distance.c distance/sweeps.c
          bricks/box.c bricks/brick.c bricks/brick_keys.c bricks/complex.c bricks/elimination.c
          bricks/final_pairs.c bricks/flow.c bricks/in_memory.c bricks/merge.c bricks/plan.c
          bricks/reduce.c bricks/sort_pairs.c
          filtration/field.c filtration/keys.c filtration/levels.c filtration/padded_grid.c
          filtration/ranks.c
          gradient/bit_set.c gradient/gradient.c gradient/lower_star.c
          pairing/all_cells.c pairing/gradient_paths.c pairing/loops.c pairing/merge_tree.c
          pairing/morse.c pairing/reduction.c
          shapes/annotation.c shapes/edges.c shapes/loop_pairs.c shapes/loop_pool.c shapes/map.c
          shapes/search.c shapes/shapes.c shapes/tight_cycle.c shapes/voxel_graph.c
          shapes/widest_path.c shapes/window.c shapes/window_shapes.c shapes/window_trace.c
  USES phlin_base Threads::Threads)
# Lets loops that compare doubles vectorise. It changes no value, only the exception flags.
target_compile_options(phlin_cubical PRIVATE -fno-trapping-math)
