#include "input/images/ome_xml.h"

#include <stdio.h>

#include "base/libraries.h"
#include "input/text/encoding.h"
#include "input/text/number.h"

bool phl_looks_like_ome(const char *description) {
    return strstr(description, "<OME") != NULL ||
           (strstr(description, ":OME") != NULL && strstr(description, "openmicroscopy") != NULL);
}

void phl_ome_free(phl_ome *ome) {
    free(ome->images);
    free(ome->runs);
    phl_buffer_free(&ome->texts);
    *ome = (phl_ome){0};
}

#if PHL_HAVE_EXPAT
#include <expat.h>

/* The elements that matter lie one inside the other, so each has its own depth. */
enum { OUTSIDE, IN_OME, IN_IMAGE, IN_PIXELS, IN_TIFF_DATA, IN_UUID };

typedef struct parsing {
    XML_Parser parser;
    phl_ome *ome;
    int depth, known_depth;
    phl_error *error;
    bool failed;
} parsing;

/* Prefixes are dropped, not resolved, since each version of the schema has its own namespace. */
static bool is_named(const char *name, const char *wanted) {
    const char *colon = strrchr(name, ':');
    return strcmp(colon != NULL ? colon + 1 : name, wanted) == 0;
}

static phl_span attribute(const char **attributes, const char *name) {
    for (; *attributes != NULL; attributes += 2) {
        if (is_named(attributes[0], name)) {
            return phl_span_trim(phl_span_of(attributes[1]));
        }
    }
    return phl_span_of("");
}

static int64_t count_attribute(phl_ome *ome, const char **attributes, const char *name,
                               int64_t lowest, int64_t fallback) {
    phl_span text = attribute(attributes, name);
    int64_t value;
    if (text.length > 0 && phl_parse_integer(text, &value) && value >= lowest &&
        value <= PHL_OME_LARGEST_COUNT) {
        return value;
    }
    if (text.length > 0) {
        snprintf(ome->fault, sizeof ome->fault, "%s is '%.*s'", name, PHL_QUOTE(text));
    }
    return fallback;
}

static int64_t keep_text(phl_ome *ome, phl_span text) {
    phl_buffer_append(&ome->texts, "", 1);
    int64_t offset = ome->texts.size;
    phl_buffer_append(&ome->texts, text.start, (size_t)text.length);
    return offset;
}

static void read_order(phl_ome *ome, phl_span order, phl_ome_image *image) {
    if (order.length > 0 && !phl_span_is(order, "XYZCT|XYZTC|XYCTZ|XYCZT|XYTCZ|XYTZC")) {
        snprintf(ome->fault, sizeof ome->fault, "DimensionOrder is '%.*s'", PHL_QUOTE(order));
        return;
    }
    for (int i = 0; i < PHL_OME_AXES; i++) {
        int letter = order.length > 0 ? order.start[2 + i] | ' ' : "zct"[i];
        image->order[i] = letter == 'z' ? PHL_OME_Z : letter == 'c' ? PHL_OME_C : PHL_OME_T;
    }
}

static bool add_image(phl_ome *ome, const char **attributes, phl_error *error) {
    static const char *const sizes[] = {"SizeZ", "SizeC", "SizeT"};
    static const char *const lengths[][2] = {{"PhysicalSizeX", "PhysicalSizeXUnit"},
                                             {"PhysicalSizeY", "PhysicalSizeYUnit"},
                                             {"PhysicalSizeZ", "PhysicalSizeZUnit"}};
    if (!PHL_RESERVE(ome->images, ome->image_capacity, ome->image_count + 1, error)) {
        return false;
    }
    phl_ome_image *image = &ome->images[ome->image_count++];
    *image = (phl_ome_image){0};
    phl_parse_integer(attribute(attributes, "SizeX"), &image->width);
    phl_parse_integer(attribute(attributes, "SizeY"), &image->height);
    read_order(ome, attribute(attributes, "DimensionOrder"), image);
    for (int axis = 0; axis < PHL_OME_AXES; axis++) {
        image->sizes[axis] = count_attribute(ome, attributes, sizes[axis], 1, 1);
        phl_span unit = attribute(attributes, lengths[axis][1]);
        if (phl_parse_number(attribute(attributes, lengths[axis][0]),
                             &image->spacing.sizes[axis])) {
            unit = unit.length > 0 ? unit : phl_span_of("um");
            snprintf(image->spacing.units[axis], sizeof image->spacing.units[axis], "%.*s",
                     PHL_QUOTE(unit));
        }
    }
    return true;
}

static void read_channel(phl_ome *ome, const char **attributes) {
    phl_ome_image *image = &ome->images[ome->image_count - 1];
    image->samples = count_attribute(ome, attributes, "SamplesPerPixel", 1, image->samples);
    image->names_channels |= attribute(attributes, "Name").length > 0 ||
                             attribute(attributes, "Fluor").length > 0 ||
                             attribute(attributes, "EmissionWavelength").length > 0;
}

static bool add_run(phl_ome *ome, const char **attributes, phl_error *error) {
    static const char *const firsts[] = {"FirstZ", "FirstC", "FirstT"};
    if (!PHL_RESERVE(ome->runs, ome->run_capacity, ome->run_count + 1, error)) {
        return false;
    }
    phl_ome_run *run = &ome->runs[ome->run_count++];
    int64_t page = count_attribute(ome, attributes, "IFD", 0, -1);
    /* Schemas before 2010 call the count NumPlanes. */
    int64_t count = count_attribute(ome, attributes, "NumPlanes", 0, page < 0 ? -1 : 1);
    *run = (phl_ome_run){.image = ome->image_count - 1,
                         .page = PHL_MAX(page, 0),
                         .count = count_attribute(ome, attributes, "PlaneCount", 0, count)};
    for (int axis = 0; axis < PHL_OME_AXES; axis++) {
        run->first[axis] = count_attribute(ome, attributes, firsts[axis], 0, 0);
    }
    return true;
}

static void on_start(void *context, const char *name, const char **attributes) {
    static const char *const path[] = {"OME", "Image", "Pixels", "TiffData", "UUID"};
    parsing *state = context;
    phl_ome *ome = state->ome;
    if (state->depth++ != state->known_depth || state->known_depth == IN_UUID || state->failed) {
        return;
    }
    if (state->known_depth == IN_OME && is_named(name, "BinaryOnly")) {
        ome->metadata_file = keep_text(ome, attribute(attributes, "MetadataFile"));
    } else if (state->known_depth == IN_PIXELS && is_named(name, "Channel")) {
        read_channel(ome, attributes);
    }
    if (!is_named(name, path[state->known_depth])) {
        return;
    }
    state->known_depth++;
    if (state->depth == IN_OME) {
        ome->uuid = keep_text(ome, attribute(attributes, "UUID"));
    } else if (state->depth == IN_PIXELS) {
        state->failed = !add_image(ome, attributes, state->error);
    } else if (state->depth == IN_TIFF_DATA) {
        state->failed = !add_run(ome, attributes, state->error);
    } else if (state->depth == IN_UUID) {
        phl_ome_run *run = &ome->runs[ome->run_count - 1];
        run->file_name = keep_text(ome, attribute(attributes, "FileName"));
        run->uuid = keep_text(ome, phl_span_of(""));
    }
}

static void on_end(void *context, const char *name) {
    (void)name;
    parsing *state = context;
    state->depth--;
    state->known_depth = PHL_MIN(state->known_depth, state->depth);
}

static void on_text(void *context, const char *text, int length) {
    parsing *state = context;
    if (state->known_depth == IN_UUID) {
        phl_span piece = phl_span_trim((phl_span){text, length});
        phl_buffer_append(&state->ome->texts, piece.start, (size_t)piece.length);
    }
}

bool phl_parse_ome(phl_span text, phl_ome *ome, phl_error *error) {
    /* Some programs declare UTF-8, and then write the micro sign in Latin-1. */
    parsing state = {.parser = XML_ParserCreate(phl_is_utf8(text) ? "UTF-8" : "ISO-8859-1"),
                     .ome = ome,
                     .error = error};
    if (state.parser == NULL) {
        return phl_out_of_memory(error);
    }
    XML_SetUserData(state.parser, &state);
    XML_SetElementHandler(state.parser, on_start, on_end);
    XML_SetCharacterDataHandler(state.parser, on_text);
    text = phl_span_trim(text);
    XML_Parse(state.parser, text.start, (int)PHL_MIN(text.length, INT32_MAX), true);
    enum XML_Error code = XML_GetErrorCode(state.parser);
    XML_ParserFree(state.parser);
    if (code != XML_ERROR_NONE && code != XML_ERROR_JUNK_AFTER_DOC_ELEMENT) {
        snprintf(ome->fault, sizeof ome->fault, "%s", XML_ErrorString(code));
    }
    if (ome->fault[0] != '\0') {
        ome->image_count = ome->run_count = ome->metadata_file = 0;
    }
    phl_buffer_append(&ome->texts, "", 1);
    return !state.failed && (code != XML_ERROR_NO_MEMORY || phl_out_of_memory(error)) &&
           phl_buffer_check(&ome->texts, error);
}
#else
/* Without the XML, channels and times would pass for slices. */
bool phl_parse_ome(phl_span text, phl_ome *ome, phl_error *error) {
    (void)text;
    (void)ome;
    return phl_require_library(PHL_LIBRARY_EXPAT, error);
}
#endif
