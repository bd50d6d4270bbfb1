add_subdirectory(text)

phlin_module(input
  SOURCES format_table.c open.c trajectory.c
          dicom/attributes.c dicom/dicom.c dicom/frame.c dicom/geometry.c dicom/header.c
          dicom/lossless_jpeg.c dicom/series.c
          images/bmp.c images/hdf5_array.c images/hdf5_axes.c images/hdf5_library.c
          images/header_fields.c images/metaimage.c images/nifti.c images/npy.c images/nrrd.c
          images/optional_formats.c images/palette.c images/pnm.c images/raw.c images/text_grid.c
          images/unread_formats.c images/voxel_table.c
          points/cif.c points/cif_tokens.c points/coordinate_columns.c points/distance_matrix.c
          points/frame.c points/held_atoms.c points/lammps.c points/lammps_data.c
          points/lammps_styles.c points/lammps_types.c points/off.c points/pdb.c points/poscar.c
          points/sites.c points/symmetry.c points/table_points.c points/xyz.c points/xyz_comment.c
          slices/folder.c slices/listing.c slices/skyscan.c slices/slice_names.c
          volume/axes.c volume/axis_map.c volume/flat.c volume/held_array.c volume/pixels.c
          volume/reader.c volume/slice_cache.c volume/volume.c volume/volume_info.c
          zarr/chunk_files.c zarr/codecs.c zarr/groups.c zarr/metadata.c zarr/node.c zarr/zarr.c
  USES phlin_descriptors phlin_text HDF5::HDF5 MPI::MPI_C Optional::DEFLATE Optional::EXPAT Optional::LZF
       Optional::BLOSC Optional::LZ4 Optional::ZSTD PkgConfig::JANSSON Threads::Threads)
optional_sources(input JPEG images/jpeg.c)
optional_sources(input PNG images/png.c)
optional_sources(input TIFF images/ome_description.c images/ome_planes.c images/ome_xml.c
                 images/tiff.c images/tiff_metadata.c images/tiff_pages.c images/tiff_stack.c)
