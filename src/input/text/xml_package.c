#include "input/text/xml_package.h"

#include <expat.h>
#include <inttypes.h>
#include <stdio.h>
#include <zip.h>

#include "base/buffer.h"
#include "base/memory.h"

enum {
    MOST_UNPACKED = 1000000000,
    ALWAYS_UNPACKED = 50000000,
    MOST_RATIO = 1000, /* about the most that Deflate can reach */
    DEEPEST_NESTING = 64,
    LONGEST_TOKEN = 4000000,
    CHUNK_SIZE = 1 << 16
};

typedef struct parsing {
    XML_Parser parser;
    phl_xml_visitor *visit;
    void *context;
    const bool *done;
    char names[DEEPEST_NESTING + 1][32]; /* of the open elements; none that we seek is longer */
    int depth;
    phl_buffer text;
    int64_t since_tag; /* bytes */
    bool failed;
    phl_error *error;
} parsing;

static bool refuse_archive(zip_error_t *cause, phl_error *error) {
    return zip_error_code_zip(cause) == ZIP_ER_MEMORY
               ? phl_out_of_memory(error)
               : PHL_REFUSE(error,
                            "it starts as a zip archive, as .xlsx files do, but is damaged or cut "
                            "off (%s)",
                            zip_error_strerror(cause));
}

bool phl_package_open(phl_package *package, const char *path, int64_t size, phl_error *error) {
    int code = ZIP_ER_OK;
    int64_t by_size = ALWAYS_UNPACKED + MOST_RATIO * PHL_MIN(size, MOST_UNPACKED);
    *package = (phl_package){.archive = zip_open(path, ZIP_RDONLY, &code),
                             .most_unpacked = PHL_MIN(by_size, MOST_UNPACKED)};
    if (package->archive != NULL) {
        return true;
    }
    zip_error_t cause;
    zip_error_init_with_code(&cause, code);
    refuse_archive(&cause, error);
    zip_error_fini(&cause);
    return false;
}

void phl_package_close(phl_package *package) {
    if (package->archive != NULL) {
        zip_discard(package->archive);
    }
    package->archive = NULL;
}

bool phl_package_has(const phl_package *package, const char *part) {
    return zip_name_locate(package->archive, part, ZIP_FL_NOCASE) >= 0;
}

bool phl_package_count(phl_package *package, int64_t bytes, phl_error *error) {
    package->unpacked += bytes;
    return package->unpacked <= package->most_unpacked ||
           PHL_REFUSE(error,
                      "it unpacks to more than the limit of %" PRId64
                      " MB; save the samples as CSV",
                      package->most_unpacked / 1000000);
}

static const char *without_prefix(const char *name) {
    const char *colon = strrchr(name, ':');
    return colon != NULL ? colon + 1 : name;
}

phl_span phl_xml_attribute(const phl_xml_tag *tag, const char *name) {
    for (const char **pair = tag->attributes; *pair != NULL; pair += 2) {
        if (strcmp(without_prefix(*pair), name) == 0 && strncmp(*pair, "xmlns:", 6) != 0) {
            return phl_span_of(pair[1]);
        }
    }
    return phl_span_of("");
}

static bool has_stopped(const parsing *state) {
    return state->failed || (state->done != NULL && *state->done);
}

static void visit_tag(parsing *state, const char **attributes) {
    phl_xml_tag tag = {state->names[state->depth],
                       state->names[state->depth - 1],
                       attributes,
                       {phl_buffer_text(&state->text), state->text.size}};
    state->failed = !phl_buffer_check(&state->text, state->error) ||
                    !state->visit(state->context, &tag, state->error);
    state->text.size = 0;
    state->since_tag = 0;
}

static void on_start(void *context, const char *name, const char **attributes) {
    parsing *state = context;
    if (has_stopped(state)) {
        return;
    }
    if (state->depth == DEEPEST_NESTING) {
        state->failed =
            !PHL_REFUSE(state->error, "its XML is nested more than %d deep", DEEPEST_NESTING);
        return;
    }
    snprintf(state->names[++state->depth], sizeof *state->names, "%s", without_prefix(name));
    visit_tag(state, attributes);
}

static void on_end(void *context, const char *name) {
    (void)name;
    parsing *state = context;
    if (!has_stopped(state)) {
        visit_tag(state, NULL);
        state->depth--;
    }
}

static void on_text(void *context, const char *text, int length) {
    phl_buffer_append(&((parsing *)context)->text, text, (size_t)length);
}

/* The standard forbids it, and its entities could expand without bounds. */
static void on_doctype(void *context, const char *name, const char *system_id,
                       const char *public_id, int has_subset) {
    (void)name, (void)system_id, (void)public_id, (void)has_subset;
    parsing *state = context;
    state->failed =
        !PHL_REFUSE(state->error, "its XML has a DOCTYPE, which workbooks may not have");
    XML_StopParser(state->parser, XML_FALSE);
}

static bool parse_chunk(phl_package *package, const char *part, zip_file_t *file, parsing *state,
                        bool *is_last) {
    phl_error *error = state->error;
    void *chunk = XML_GetBuffer(state->parser, CHUNK_SIZE);
    if (chunk == NULL) {
        return phl_out_of_memory(error);
    }
    int64_t size = zip_fread(file, chunk, CHUNK_SIZE);
    if (size < 0) {
        return refuse_archive(zip_file_get_error(file), error);
    }
    if ((state->since_tag += size) > LONGEST_TOKEN) {
        return PHL_REFUSE(error, "its XML has a text or tag of more than %d MB",
                          LONGEST_TOKEN / 1000000);
    }
    *is_last = size == 0;
    if (!phl_package_count(package, size, error)) {
        return false;
    }
    if (XML_ParseBuffer(state->parser, (int)size, *is_last) == XML_STATUS_OK ||
        has_stopped(state)) {
        return !state->failed;
    }
    enum XML_Error code = XML_GetErrorCode(state->parser);
    return code == XML_ERROR_NO_MEMORY
               ? phl_out_of_memory(error)
               : PHL_REFUSE(error, "it is damaged: %.*s is no XML (%s)",
                            PHL_QUOTE(phl_span_of(part)), XML_ErrorString(code));
}

bool phl_package_parse(phl_package *package, const char *part, phl_xml_visitor *visit,
                       void *context, const bool *done, phl_error *error) {
    if (!phl_package_has(package, part)) {
        return PHL_REFUSE(error, "it is damaged: the part %.*s is missing",
                          PHL_QUOTE(phl_span_of(part)));
    }
    zip_file_t *file = zip_fopen(package->archive, part, ZIP_FL_NOCASE);
    if (file == NULL) {
        return refuse_archive(zip_get_error(package->archive), error);
    }
    parsing state = {.parser = XML_ParserCreate(NULL),
                     .visit = visit,
                     .context = context,
                     .done = done,
                     .error = error};
    bool ok = state.parser != NULL || phl_out_of_memory(error);
    if (ok) {
        XML_SetUserData(state.parser, &state);
        XML_SetElementHandler(state.parser, on_start, on_end);
        XML_SetCharacterDataHandler(state.parser, on_text);
        XML_SetStartDoctypeDeclHandler(state.parser, on_doctype);
    }
    for (bool is_last = false; ok && !is_last && !has_stopped(&state);) {
        ok = parse_chunk(package, part, file, &state, &is_last);
    }
    XML_ParserFree(state.parser);
    phl_buffer_free(&state.text);
    zip_fclose(file);
    return ok;
}
