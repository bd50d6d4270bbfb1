phlin_module(text
  SOURCES encoding.c file.c lines.c number.c python_line.c quantity.c sheet.c sheet_column.c
          sheet_file.c sheet_records.c sheet_rows.c span.c stream.c table.c table_layout.c
          written_path.c
  USES phlin_base Iconv::Iconv UNISTRING::UNISTRING ZLIB::ZLIB)
if(PHL_HAVE_EXPAT)
  optional_sources(text ZIP sheet_workbook.c workbook.c workbook_dates.c worksheet.c xml_package.c)
  target_link_libraries(phlin_text PUBLIC Optional::EXPAT)
endif()
