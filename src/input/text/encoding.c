#include "input/text/encoding.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <uninorm.h>
#include <unistr.h>

#include "base/memory.h"
#include "input/text/file.h"

typedef struct signature {
    const char *bytes;
    int size;
    const char *meaning;
} signature;

static const char *look_up(const signature *signatures, int count, phl_span head) {
    for (int i = 0; i < count; i++) {
        if (head.length >= signatures[i].size &&
            memcmp(head.start, signatures[i].bytes, (size_t)signatures[i].size) == 0) {
            return signatures[i].meaning;
        }
    }
    return NULL;
}

const char *phl_foreign_format(phl_span head) {
    static const signature formats[] = {
        {"PK\3\4", 4, "a zip archive (.xlsx, .ods and .npz files are such archives)"},
        {"\xd0\xcf\x11\xe0", 4, "an Excel workbook or another Office file"},
        {"BZh91AY", 7, "compressed with bzip2"},
        {"\xfd\x37zXZ", 5, "compressed with xz"},
        {"\x28\xb5\x2f\xfd", 4, "compressed with Zstandard"},
        {"{\\rtf", 5, "rich text"},
        {"version https://git-lfs", 23, "a Git LFS pointer"}};
    return look_up(formats, PHL_LENGTH(formats), head);
}

const char *phl_wide_encoding(phl_span head) {
    static const signature marks[] = {{"\xff\xfe\0\0", 4, "UTF-32LE"},
                                      {"\0\0\xfe\xff", 4, "UTF-32BE"},
                                      {"\xff\xfe", 2, "UTF-16LE"},
                                      {"\xfe\xff", 2, "UTF-16BE"}};
    const char *marked = look_up(marks, PHL_LENGTH(marks), head);
    if (marked != NULL) {
        return marked;
    }
    /* Digits and separators, at least, are ASCII: a letter beside a zero byte. */
    int64_t units = PHL_MIN(head.length / 2, 512);
    int64_t little = 0;
    int64_t big = 0;
    for (int64_t i = 0; i < units; i++) {
        uint8_t first = (uint8_t)head.start[2 * i];
        uint8_t second = (uint8_t)head.start[2 * i + 1];
        if (first + second < '\t') {
            return NULL;
        }
        little += second == 0 && first < 0x80;
        big += first == 0 && second < 0x80;
    }
    return 3 * PHL_MAX(little, big) <= units ? NULL : little > big ? "UTF-16LE" : "UTF-16BE";
}

bool phl_decode(phl_span bytes, const char *encoding, phl_buffer *text, phl_error *error) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return PHL_FAIL(error, PHL_SYSTEM_FAILURE, "cannot convert from %s: %s", encoding,
                        strerror(errno));
    }
    char *input = (char *)bytes.start;
    size_t left = (size_t)bytes.length;
    bool ok = true;
    while (ok && left > 0) {
        char chunk[4096];
        char *output = chunk;
        size_t room = sizeof chunk;
        ok = iconv(converter, &input, &left, &output, &room) != (size_t)-1 || errno == E2BIG;
        phl_buffer_append(text, chunk, sizeof chunk - room);
    }
    iconv_close(converter);
    return (ok || PHL_REFUSE(error, "the %s text is cut off or damaged at byte %td", encoding,
                             input - bytes.start)) &&
           phl_buffer_check(text, error);
}

static int64_t valid_length(phl_span bytes) {
    const uint8_t *start = (const uint8_t *)bytes.start;
    const uint8_t *fault = u8_check(start, (size_t)bytes.length);
    return fault != NULL ? fault - start : bytes.length;
}

bool phl_is_ascii(phl_span bytes) {
    char all = 0;
    for (int64_t i = 0; i < bytes.length; i++) {
        all |= bytes.start[i];
    }
    return (all & 0x80) == 0;
}

bool phl_is_same_text(const char *first, const char *second) {
    phl_span a = phl_span_of(first);
    phl_span b = phl_span_of(second);
    int order = strcmp(first, second);
    if (order != 0 && !phl_is_ascii(a) && !phl_is_ascii(b) && phl_is_utf8(a) && phl_is_utf8(b)) {
        u8_normcmp((const uint8_t *)first, (size_t)a.length, (const uint8_t *)second,
                   (size_t)b.length, UNINORM_NFD, &order);
    }
    return order == 0;
}

bool phl_is_utf8(phl_span bytes) {
    return valid_length(bytes) == bytes.length;
}

/* Western words hold an accent or two among plain letters; other scripts fill whole words with
 * high bytes, or use bytes that Windows-1252 has little or no use for. */
static bool is_western(phl_span line, int64_t first, int64_t end) {
    bool beside_letter = (first > 0 && isalpha((uint8_t)line.start[first - 1])) ||
                         (end < line.length && isalpha((uint8_t)line.start[end]));
    phl_span run = {line.start + first, end - first};
    return (run.length == 1 || (run.length <= 3 && beside_letter)) &&
           phl_span_before(run, "\x81\x82\x83\x88\x8d\x8f\x90\x9d").length == run.length;
}

bool phl_decode_legacy(phl_span line, phl_buffer *text, bool *western, phl_error *error) {
    *western = true;
    for (int64_t done = 0; done < line.length;) {
        int64_t first = done + valid_length(phl_span_from(line, done));
        phl_buffer_append(text, line.start + done, (size_t)(first - done));
        done = first;
        while (done < line.length && (line.start[done] & 0x80) != 0) {
            done++;
        }
        if (done > first && !is_western(line, first, done)) {
            *western = false;
            phl_buffer_append_text(text, "\ufffd");
        } else if (done > first && !phl_decode((phl_span){line.start + first, done - first},
                                               "WINDOWS-1252", text, error)) {
            return false;
        }
    }
    return phl_buffer_check(text, error);
}
