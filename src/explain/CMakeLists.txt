set(page ${CMAKE_CURRENT_BINARY_DIR}/embedded_page.c)
file(GLOB scripts CONFIGURE_DEPENDS report/*.js)
add_custom_command(OUTPUT ${page}
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=${page} -P ${CMAKE_CURRENT_SOURCE_DIR}/report/embed.cmake
  DEPENDS report/embed.cmake report/report.html report/report.css ${scripts}
  VERBATIM)

phlin_module(explain
  SOURCES candidates.c composition.c contributions.c explanation.c findings.c outline.c
          pair_spread.c
          pair_terms.c region_sizes.c region_statistics.c regions.c sample_explanation.c
          shape_census.c shapes.c shortlist.c stepwise.c term_statistics.c text.c typical.c
          voxel_set.c wording.c
          export/atoms.c export/folder.c export/label_tiff.c export/leading_shapes.c
          export/shape_list.c export/shape_mesh.c export/tables.c export/vtk.c
          figure/components.c figure/density.c figure/diagram_axis.c figure/diagram_plot.c
          figure/diagrams.c figure/flat_cloud.c figure/heatmap.c figure/labels.c figure/map.c
          figure/pair_field.c
          figure/patch.c figure/plot.c figure/png.c figure/precision_recall.c figure/scores.c
          figure/slice.c figure/svg.c
          report/builder.c report/component_section.c report/fit_section.c report/model_section.c
          report/picture_windows.c report/sample_section.c report/scene_section.c
          scene/atoms.c scene/cloud.c scene/create.c scene/figure.c scene/painter.c scene/parts.c
          scene/solid.c scene/surface.c scene/volume.c
          ${page}
  USES phlin_descriptors phlin_filtration phlin_model Optional::TIFF PkgConfig::JANSSON ZLIB::ZLIB)
