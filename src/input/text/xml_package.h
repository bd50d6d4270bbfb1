/* A zip archive of XML parts, as Office files are (ECMA-376, part 2). */
#pragma once

#include "input/text/file.h"
#include "input/text/span.h"

typedef struct phl_package {
    struct zip *archive;
    int64_t unpacked, most_unpacked; /* bytes, against zip bombs */
} phl_package;

/* The start or the end of an element. Names have no prefix, and namespaces are ignored, because
 * strict and transitional files differ in those. */
typedef struct phl_xml_tag {
    const char *name, *parent;
    const char **attributes; /* NULL at the end */
    phl_span text;           /* at the end, what follows the tag before this one */
} phl_xml_tag;

typedef bool phl_xml_visitor(void *context, const phl_xml_tag *tag, phl_error *error);

/* Close it even after a failure. */
bool phl_package_open(phl_package *package, const char *path, int64_t size, phl_error *error);
void phl_package_close(phl_package *package);

bool phl_package_has(const phl_package *package, const char *part);

/* Stops early once the visitor has set `*done`, unless that is NULL. */
bool phl_package_parse(phl_package *package, const char *part, phl_xml_visitor *visit,
                       void *context, const bool *done, phl_error *error);

/* Counts what a reader makes of the XML towards the limit, such as copies of a shared string. */
bool phl_package_count(phl_package *package, int64_t bytes, phl_error *error);

/* Empty where the tag has none. */
phl_span phl_xml_attribute(const phl_xml_tag *tag, const char *name);

static inline bool phl_xml_is_true(const phl_xml_tag *tag, const char *attribute) {
    return phl_span_is(phl_xml_attribute(tag, attribute), "1|true");
}

static inline bool phl_xml_is(const phl_xml_tag *tag, const char *parent, const char *name) {
    return strcmp(tag->name, name) == 0 && strcmp(tag->parent, parent) == 0;
}

static inline bool phl_xml_starts(const phl_xml_tag *tag, const char *parent, const char *name) {
    return tag->attributes != NULL && phl_xml_is(tag, parent, name);
}

static inline bool phl_xml_ends(const phl_xml_tag *tag, const char *parent, const char *name) {
    return tag->attributes == NULL && phl_xml_is(tag, parent, name);
}
