#include "input/text/workbook.h"

#include "base/memory.h"
#include "base/path.h"
#include "input/text/number.h"

enum { MOST_PARTS = 4096, MOST_FORMAT_IDS = 1 << 16, LONGEST_PART_NAME = 1024 };

typedef struct relationship {
    char *id, *type, *part; /* of the type, only its last word */
} relationship;

typedef struct reading {
    phl_workbook *workbook;
    phl_span folder; /* of the part whose relationships these are */
    relationship *links;
    int64_t link_count, link_capacity;
    int tab_count;
    uint8_t *formats; /* a phl_shown_as for each id */
} reading;

/* Excel writes _xHHHH_ for what XML cannot hold, and _x005F_ before a text that looks so. Other
 * writers escape nothing, and tile_x0010_y0020.tif is a likely name, so other codes stay. */
void phl_append_unescaped(phl_span escaped, phl_buffer *text) {
    const int64_t code_length = (int64_t)strlen("_x005F_");
    for (int64_t offset; (offset = phl_span_find(escaped, "_x00")) >= 0;) {
        phl_span rest = phl_span_from(escaped, offset);
        bool is_return = phl_span_starts(rest, "_x000D_");
        phl_buffer_append(text, escaped.start, (size_t)offset);
        phl_buffer_append_text(text, is_return ? "" : "_");
        escaped =
            phl_span_from(rest, is_return || phl_span_starts(rest, "_x005F_") ? code_length : 1);
    }
    phl_buffer_append(text, escaped.start, (size_t)escaped.length);
}

/* The text under rPh is a guide to the pronunciation. */
void phl_append_run(const phl_xml_tag *tag, phl_buffer *text) {
    if (phl_xml_ends(tag, "si", "t") || phl_xml_ends(tag, "is", "t") ||
        phl_xml_ends(tag, "r", "t")) {
        phl_append_unescaped(tag->text, text);
    }
}

static char *resolve_target(phl_span folder, phl_span target, phl_error *error) {
    if (phl_span_starts(target, "/") || phl_span_starts(target, "../")) {
        folder.length = 0; /* a workbook lies at most one folder deep */
        target = phl_span_from(target, target.start[0] == '/' ? 1 : 3);
    }
    target = phl_span_from(target, phl_span_starts(target, "./") ? 2 : 0);
    return phl_format(error, "%.*s%.*s", (int)folder.length, folder.start,
                      (int)PHL_MIN(target.length, LONGEST_PART_NAME), target.start);
}

static bool refuse_many_parts(phl_error *error) {
    return PHL_REFUSE(error, "the workbook has more than %d parts", MOST_PARTS);
}

static bool visit_relationship(void *context, const phl_xml_tag *tag, phl_error *error) {
    reading *state = context;
    if (!phl_xml_starts(tag, "Relationships", "Relationship")) {
        return true;
    }
    if (state->link_count == MOST_PARTS) {
        return refuse_many_parts(error);
    }
    if (!PHL_RESERVE(state->links, state->link_capacity, state->link_count + 1, error)) {
        return false;
    }
    relationship *link = &state->links[state->link_count++];
    *link = (relationship){0};
    const char *type = phl_path_name(phl_xml_attribute(tag, "Type").start);
    return (link->id = phl_span_copy(phl_xml_attribute(tag, "Id"), error)) != NULL &&
           (link->type = phl_copy_string(type, error)) != NULL &&
           (link->part = resolve_target(state->folder, phl_xml_attribute(tag, "Target"), error)) !=
               NULL;
}

/* Any id will do for NULL. */
static const char *find_part(const reading *state, const char *type, const char *id) {
    for (int64_t i = 0; i < state->link_count; i++) {
        const relationship *link = &state->links[i];
        if (strcmp(link->type, type) == 0 && (id == NULL || strcmp(link->id, id) == 0)) {
            return link->part;
        }
    }
    return NULL;
}

static bool add_worksheet(reading *state, const phl_xml_tag *tag, phl_error *error) {
    phl_workbook *book = state->workbook;
    if (++state->tab_count > MOST_PARTS) {
        return refuse_many_parts(error);
    }
    const char *part = find_part(state, "worksheet", phl_xml_attribute(tag, "id").start);
    if (part == NULL) {
        return true;
    }
    if (!PHL_RESERVE(book->worksheets, book->worksheet_capacity, book->worksheet_count + 1,
                     error)) {
        return false;
    }
    phl_worksheet *added = &book->worksheets[book->worksheet_count++];
    *added = (phl_worksheet){.is_hidden =
                                 phl_span_is(phl_xml_attribute(tag, "state"), "hidden|veryHidden")};
    return (added->name = phl_span_copy(phl_xml_attribute(tag, "name"), error)) != NULL &&
           (added->part = phl_copy_string(part, error)) != NULL;
}

static bool visit_workbook(void *context, const phl_xml_tag *tag, phl_error *error) {
    reading *state = context;
    if (phl_xml_starts(tag, "workbook", "workbookPr")) {
        state->workbook->from_1904 |= phl_xml_is_true(tag, "date1904");
    } else if (phl_xml_starts(tag, "workbook", "calcPr")) {
        state->workbook->asks_for_calculation = phl_xml_is_true(tag, "fullCalcOnLoad");
    }
    return !phl_xml_starts(tag, "sheets", "sheet") || add_worksheet(state, tag, error);
}

static bool visit_string(void *context, const phl_xml_tag *tag, phl_error *error) {
    phl_workbook *book = ((reading *)context)->workbook;
    phl_append_run(tag, &book->strings);
    if (!phl_xml_ends(tag, "sst", "si")) {
        return true;
    }
    if (!phl_package_count(&book->package, sizeof *book->string_ends, error) ||
        !PHL_RESERVE(book->string_ends, book->string_capacity, book->string_count + 1, error)) {
        return false;
    }
    book->string_ends[book->string_count++] = book->strings.size;
    return phl_buffer_check(&book->strings, error);
}

static bool visit_style(void *context, const phl_xml_tag *tag, phl_error *error) {
    reading *state = context;
    phl_workbook *book = state->workbook;
    bool is_format = phl_xml_starts(tag, "numFmts", "numFmt");
    if (!is_format && !phl_xml_starts(tag, "cellXfs", "xf")) {
        return true;
    }
    int64_t id = 0;
    bool has_id = phl_parse_integer(phl_xml_attribute(tag, "numFmtId"), &id) && id >= 0 &&
                  id < MOST_FORMAT_IDS;
    if (is_format) {
        if (has_id) {
            state->formats[id] = (uint8_t)phl_custom_format(phl_xml_attribute(tag, "formatCode"));
        }
        return true;
    }
    if (!PHL_RESERVE(book->styles, book->style_capacity, book->style_count + 1, error)) {
        return false;
    }
    book->styles[book->style_count++] = has_id ? state->formats[id] : PHL_AS_NUMBER;
    return true;
}

static bool parse_if_present(reading *state, const char *part, phl_xml_visitor *visit,
                             phl_error *error) {
    phl_package *package = &state->workbook->package;
    return part == NULL || !phl_package_has(package, part) ||
           phl_package_parse(package, part, visit, state, NULL, error);
}

static bool read_parts(reading *state, phl_error *error) {
    phl_package *package = &state->workbook->package;
    if (!parse_if_present(state, "_rels/.rels", visit_relationship, error)) {
        return false;
    }
    const char *part = find_part(state, "officeDocument", NULL);
    if (part == NULL || !phl_name_ends_in(part, "xml")) {
        return PHL_REFUSE(error, "this zip archive is no .xlsx workbook; if it is an .ods or .xlsb "
                                 "file, give it that extension, or save it as .xlsx");
    }
    state->folder = (phl_span){part, phl_path_name(part) - part};
    char *links = phl_format(error, "%.*s_rels/%s.rels", (int)state->folder.length, part,
                             phl_path_name(part));
    bool ok =
        links != NULL &&
        phl_package_parse(package, links, visit_relationship, state, NULL, error) &&
        phl_package_parse(package, part, visit_workbook, state, NULL, error) &&
        parse_if_present(state, find_part(state, "sharedStrings", NULL), visit_string, error) &&
        parse_if_present(state, find_part(state, "styles", NULL), visit_style, error);
    free(links);
    return ok && (state->workbook->worksheet_count > 0 ||
                  PHL_REFUSE(error, "this Office file has no worksheets"));
}

bool phl_workbook_open(phl_workbook *workbook, const char *path, int64_t size, phl_error *error) {
    *workbook = (phl_workbook){0};
    reading state = {.workbook = workbook, .folder = {"", 0}};
    bool ok = PHL_NEW(state.formats, MOST_FORMAT_IDS, error);
    for (int id = 0; ok && id < MOST_FORMAT_IDS; id++) {
        state.formats[id] = (uint8_t)phl_built_in_format(id);
    }
    ok = ok && phl_package_open(&workbook->package, path, size, error) && read_parts(&state, error);
    for (int64_t i = 0; i < state.link_count; i++) {
        free(state.links[i].id);
        free(state.links[i].type);
        free(state.links[i].part);
    }
    free(state.links);
    free(state.formats);
    return ok;
}

void phl_workbook_close(phl_workbook *workbook) {
    for (int64_t i = 0; i < workbook->worksheet_count; i++) {
        free(workbook->worksheets[i].name);
        free(workbook->worksheets[i].part);
    }
    free(workbook->worksheets);
    phl_buffer_free(&workbook->strings);
    free(workbook->string_ends);
    free(workbook->styles);
    phl_package_close(&workbook->package);
}
