phlin_module(store
  SOURCES decomposition_file.c diagram_group.c feature_file.c feature_rows.c hdf5_dataset.c
          hdf5_file.c journal.c journal_files.c journal_index.c journal_record.c layout_file.c
          model_file.c packed_numbers.c point_runs.c sample_table_file.c shared_record.c
  USES phlin_model phlin_parallel phlin_input phlin_runtime HDF5::HDF5 PkgConfig::XXHASH)
# Lets the comparisons vectorise. It changes no result.
set_source_files_properties(packed_numbers.c PROPERTIES COMPILE_OPTIONS -fno-trapping-math)
