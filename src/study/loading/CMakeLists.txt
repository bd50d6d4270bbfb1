phlin_module(loading
  SOURCES atoms.c cloud_cell.c columns.c describe.c descriptors.c distance_file.c foreground.c
          height_set.c kept_input.c load.c load_cloud.c load_grid.c loaded_sample.c slab_loader.c
          slab_pass.c slab_summary.c slab_survey.c slices.c voxel_size.c
  USES phlin_config)
