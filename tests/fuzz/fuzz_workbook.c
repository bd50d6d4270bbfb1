/* Workbooks. Changed bytes would fail the archive's checksums, so an input that is no archive holds
 * the XML parts, with a form feed between them, and is packed here. */
#include <zlib.h>

#include "base/memory.h"
#include "fuzz_sheet.h"

static void put(phl_buffer *bytes, int64_t number, int size) {
    for (int i = 0; i < size; i++) {
        phl_buffer_append(bytes, &(uint8_t){(uint8_t)(number >> 8 * i)}, 1);
    }
}

/* What an entry's two headers share, from the version to the length of the extra field. */
static void describe(phl_buffer *bytes, const char *name, phl_span content) {
    put(bytes, 20, 6);
    put(bytes, 0, 4);
    put(bytes, (int64_t)crc32(0, (const Bytef *)content.start, (uInt)content.length), 4);
    put(bytes, content.length, 4);
    put(bytes, content.length, 4);
    put(bytes, (int64_t)strlen(name), 4);
}

static void pack(phl_span rest, phl_buffer *archive) {
    static const char *const names[] = {"xl/a.xml",      "xl/b.xml",    "xl/strings.xml",
                                        "xl/styles.xml", "xl/book.xml", "xl/_rels/book.xml.rels",
                                        "_rels/.rels"};
    phl_buffer directory = {0};
    for (int i = 0; i < PHL_LENGTH(names); i++) {
        phl_span content = phl_span_before(rest, "\f");
        rest = phl_span_from(rest, PHL_MIN(content.length + 1, rest.length));
        phl_buffer_append(&directory, "PK\1\2\24\0", 6);
        describe(&directory, names[i], content);
        put(&directory, 0, 6);
        put(&directory, 0, 4);
        put(&directory, archive->size, 4);
        phl_buffer_append_text(&directory, names[i]);
        phl_buffer_append_text(archive, "PK\3\4");
        describe(archive, names[i], content);
        phl_buffer_append_text(archive, names[i]);
        phl_buffer_append(archive, content.start, (size_t)content.length);
    }
    int64_t start = archive->size;
    phl_buffer_append(archive, directory.bytes, (size_t)directory.size);
    phl_buffer_append(archive, "PK\5\6\0\0\0\0", 8);
    put(archive, PHL_LENGTH(names), 2);
    put(archive, PHL_LENGTH(names), 2);
    put(archive, directory.size, 4);
    put(archive, start, 6);
    phl_buffer_free(&directory);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    phl_buffer archive = {0};
    if (size == 0 || bytes[0] == '<') {
        pack((phl_span){size > 0 ? (const char *)bytes : "", (int64_t)size}, &archive);
    } else {
        phl_buffer_append(&archive, bytes, size);
    }
    fuzz_sheet(fuzz_write("sheet.xlsx", (const uint8_t *)archive.bytes, (size_t)archive.size));
    phl_buffer_free(&archive);
    return 0;
}
