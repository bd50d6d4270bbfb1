phlin_module(text
  SOURCES encoding.c file.c lines.c number.c quantity.c sheet.c sheet_column.c sheet_records.c
          span.c stream.c table.c table_layout.c written_path.c
  USES phlin_base Iconv::Iconv UNISTRING::UNISTRING ZLIB::ZLIB)
