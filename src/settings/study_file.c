#include "settings/study_file.h"

#include <string.h>
#include <yaml.h>

#include "base/memory.h"
#include "base/spelling.h"
#include "input/text/lines.h"
#include "settings/table.h"
#include "settings/values.h"

/* Aliases can make a short file stand for a huge or endless tree. */
enum { MOST_BYTES = 1 << 20, MOST_NODES = 400000, DEEPEST_NESTING = 32 };

typedef struct yaml_reader {
    yaml_document_t document;
    int64_t nodes;
    size_t line; /* where the last failure was, from 1 */
    phl_error *error;
} yaml_reader;

static bool too_deep(phl_error *error) {
    return PHL_FAIL(error, PHL_BAD_SETTINGS, "nested more than %d deep", DEEPEST_NESTING);
}

/* libyaml takes time quadratic in the depth of brackets. */
static bool check_brackets(yaml_reader *reader, const char *text) {
    int depth = 0;
    for (reader->line = 1; *text != '\0' && depth <= 8 * DEEPEST_NESTING; text++) {
        depth += (*text == '[' || *text == '{') - (depth > 0 && (*text == ']' || *text == '}'));
        reader->line += *text == '\n';
    }
    return *text == '\0' || too_deep(reader->error);
}

static bool load_next(yaml_reader *reader, yaml_parser_t *parser, yaml_document_t *document) {
    if (yaml_parser_load(parser, document)) {
        return true;
    }
    reader->line = parser->problem_mark.line + 1;
    if (parser->error == YAML_MEMORY_ERROR || parser->problem == NULL) {
        return phl_out_of_memory(reader->error);
    }
    /* "hexdecimal" is how libyaml spells it. */
    const char *hint = strstr(parser->problem, "escape") || strstr(parser->problem, "hexdecimal")
                           ? "; put a path with backslashes in single quotes"
                       : strstr(parser->problem, "cannot start any token")
                           ? "; indent with spaces, not tabs, and leave out Markdown's ``` lines"
                           : "";
    return PHL_FAIL(reader->error, PHL_BAD_SETTINGS, "not YAML: %s%s", parser->problem, hint);
}

/* The caller deletes the document if this succeeds. */
static bool load(yaml_reader *reader, const char *text) {
    yaml_parser_t parser;
    if (!check_brackets(reader, text)) {
        return false;
    }
    if (!yaml_parser_initialize(&parser)) {
        return phl_out_of_memory(reader->error);
    }
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    yaml_document_t next;
    bool loaded = load_next(reader, &parser, &reader->document);
    bool ok = loaded && load_next(reader, &parser, &next);
    if (ok) {
        const yaml_node_t *root = yaml_document_get_root_node(&next);
        if (root != NULL && (root->type != YAML_SCALAR_NODE || root->data.scalar.length > 0)) {
            reader->line = root->start_mark.line + 1;
            ok = PHL_FAIL(reader->error, PHL_BAD_SETTINGS, "a study is one YAML document");
        }
        yaml_document_delete(&next);
    }
    if (loaded && !ok) {
        yaml_document_delete(&reader->document);
    }
    yaml_parser_delete(&parser);
    return ok;
}

static json_t *scalar_value(const yaml_node_t *node, phl_error *error) {
    const char *text = (const char *)node->data.scalar.value;
    bool is_null = node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                   (*text == '\0' || strcmp(text, "~") == 0 || strcmp(text, "null") == 0);
    return is_null ? json_null() : phl_json_made(json_string_nocheck(text), error);
}

static bool count_node(yaml_reader *reader, int depth) {
    return (depth <= DEEPEST_NESTING || too_deep(reader->error)) &&
           (++reader->nodes <= MOST_NODES ||
            PHL_FAIL(reader->error, PHL_BAD_SETTINGS, "more than %d values", MOST_NODES));
}

static const yaml_node_t *node_at(yaml_reader *reader, int index) {
    return yaml_document_get_node(&reader->document, index);
}

static bool is_merge_key(const yaml_node_t *key) {
    return key->type == YAML_SCALAR_NODE && key->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
           strcmp((const char *)key->data.scalar.value, "<<") == 0;
}

static bool list_pairs(yaml_reader *reader, const yaml_node_t *mapping, int depth, json_t *pairs);

/* Of several mappings the first wins, so it is put in last. */
static bool merge(yaml_reader *reader, const yaml_node_pair_t *pair, int depth, json_t *pairs) {
    const yaml_node_t *value = node_at(reader, pair->value);
    bool is_list = value->type == YAML_SEQUENCE_NODE;
    const yaml_node_item_t *first = is_list ? value->data.sequence.items.start : &pair->value;
    const yaml_node_item_t *end = is_list ? value->data.sequence.items.top : first + 1;
    bool ok = true;
    while (ok && end > first) {
        const yaml_node_t *source = node_at(reader, *--end);
        reader->line = node_at(reader, pair->key)->start_mark.line + 1;
        ok = source->type == YAML_MAPPING_NODE
                 ? count_node(reader, depth) && list_pairs(reader, source, depth, pairs)
                 : PHL_FAIL(reader->error, PHL_BAD_SETTINGS,
                            "'<<' takes a mapping or a list of mappings, as in <<: [*a, *b]");
    }
    return ok;
}

static bool check_key(yaml_reader *reader, const yaml_node_t *key, json_t *seen) {
    reader->line = key->start_mark.line + 1;
    if (key->type != YAML_SCALAR_NODE) {
        return PHL_FAIL(reader->error, PHL_BAD_SETTINGS, "a key must be a name");
    }
    const char *name = (const char *)key->data.scalar.value;
    if (json_object_get(seen, name) != NULL) {
        return PHL_FAIL(reader->error, PHL_BAD_SETTINGS, "'%s' is given twice%s", name,
                        is_merge_key(key) ? "; merge several mappings with <<: [*a, *b]" : "");
    }
    return phl_json_set(seen, name, json_true(), reader->error);
}

/* Maps each key to the nodes of its pair, for find_pair. The keys that `<<` merges in
 * (yaml.org/type/merge.html) come first, as in PyYAML, and the mapping's own replace them. */
static bool list_pairs(yaml_reader *reader, const yaml_node_t *mapping, int depth, json_t *pairs) {
    const yaml_node_pair_t *first = mapping->data.mapping.pairs.start;
    const yaml_node_pair_t *end = mapping->data.mapping.pairs.top;
    json_t *seen = phl_json_made(json_object(), reader->error);
    bool ok = seen != NULL;
    for (const yaml_node_pair_t *pair = first; ok && pair < end; pair++) {
        const yaml_node_t *key = node_at(reader, pair->key);
        ok = count_node(reader, depth) && check_key(reader, key, seen) &&
             (!is_merge_key(key) || merge(reader, pair, depth + 1, pairs));
    }
    for (const yaml_node_pair_t *pair = first; ok && pair < end; pair++) {
        const yaml_node_t *key = node_at(reader, pair->key);
        ok = is_merge_key(key) ||
             phl_json_set(pairs, (const char *)key->data.scalar.value,
                          phl_json_made(json_integer((json_int_t)pair->key << 32 | pair->value),
                                        reader->error),
                          reader->error);
    }
    json_decref(seen);
    return ok;
}

/* The value's node. Errors then name the key's line. */
static int find_pair(yaml_reader *reader, const json_t *nodes) {
    reader->line = node_at(reader, (int)(json_integer_value(nodes) >> 32))->start_mark.line + 1;
    return (int)(json_integer_value(nodes) & INT32_MAX);
}

static json_t *node_value(yaml_reader *reader, int index, int depth) {
    phl_error *error = reader->error;
    const yaml_node_t *node = node_at(reader, index);
    if (node == NULL) {
        return json_null();
    }
    if (!count_node(reader, depth)) {
        return NULL;
    }
    if (node->type == YAML_SCALAR_NODE) {
        return scalar_value(node, error);
    }
    bool is_list = node->type == YAML_SEQUENCE_NODE;
    json_t *value = phl_json_made(is_list ? json_array() : json_object(), error);
    bool ok = value != NULL;
    if (is_list) {
        const yaml_node_item_t *item = node->data.sequence.items.start;
        for (; ok && item < node->data.sequence.items.top; item++) {
            ok = phl_json_append(value, node_value(reader, *item, depth + 1), error);
        }
    } else {
        json_t *pairs = ok ? phl_json_made(json_object(), error) : NULL;
        ok = pairs != NULL && list_pairs(reader, node, depth, pairs);
        const char *key;
        json_t *nodes;
        json_object_foreach(pairs, key, nodes) {
            ok = ok && phl_json_set(value, key,
                                    node_value(reader, find_pair(reader, nodes), depth + 1), error);
        }
        json_decref(pairs);
    }
    return phl_json_keep(value, ok);
}

json_t *phl_yaml_value(const char *text, phl_error *error) {
    yaml_reader reader = {.error = error};
    if (!load(&reader, text)) {
        return NULL;
    }
    json_t *value = node_value(&reader, 1, 0);
    yaml_document_delete(&reader.document);
    return value;
}

/* How often each node stands as a value or an item: more than once if it has an alias. */
static bool count_uses(yaml_reader *reader, int **uses) {
    const yaml_node_t *node = reader->document.nodes.start;
    if (!PHL_NEW_ZEROED(*uses, reader->document.nodes.top - node + 1, reader->error)) {
        return false;
    }
    for (; node < reader->document.nodes.top; node++) {
        if (node->type == YAML_SEQUENCE_NODE) {
            const yaml_node_item_t *item = node->data.sequence.items.start;
            for (; item < node->data.sequence.items.top; item++) {
                ++(*uses)[*item];
            }
        } else if (node->type == YAML_MAPPING_NODE) {
            const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
            for (; pair < node->data.mapping.pairs.top; pair++) {
                ++(*uses)[pair->value];
            }
        }
    }
    return true;
}

/* As in `common: &common {...}`. A slip in the name of a setting that takes a mapping must not pass
 * for one. The prefix x- is that of Compose files. */
static bool only_holds_anchors(const char *key, bool is_aliased_mapping) {
    size_t length = strcspn(key, ".");
    for (int i = 0; is_aliased_mapping && i < phl_setting_count; i++) {
        const phl_setting *setting = &phl_setting_table[i];
        bool takes_mapping = setting->kind == PHL_KIND_MAPPING_OR_WORD ||
                             setting->kind == PHL_KIND_DEGREE_IMAGE ||
                             setting->kind == PHL_KIND_VIEWS || setting->kind == PHL_KIND_GRID;
        if (phl_spelling_distance(key, length, setting->key) <= (takes_mapping ? 2 : 0)) {
            return false;
        }
    }
    return is_aliased_mapping || strncmp(key, "x-", 2) == 0;
}

static bool put_key(yaml_reader *reader, const char *key, int node, const char *path,
                    json_t *values) {
    size_t line = reader->line;
    json_t *value = node_value(reader, node, 1);
    reader->line = value != NULL ? line : reader->line;
    bool ok = value != NULL && phl_values_put(values, key, value, path, reader->error);
    json_decref(value);
    return ok;
}

static bool put_keys(yaml_reader *reader, const char *path, json_t *values) {
    phl_error *error = reader->error;
    const yaml_node_t *root = yaml_document_get_root_node(&reader->document);
    if (root == NULL) {
        reader->line = 1;
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "the study file is empty");
    }
    if (root->type != YAML_MAPPING_NODE) {
        reader->line = root->start_mark.line + 1;
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "a study file holds lines of the form 'key: value'");
    }
    int *uses = NULL;
    json_t *pairs = phl_json_made(json_object(), error);
    bool ok = pairs != NULL && count_uses(reader, &uses) && list_pairs(reader, root, 0, pairs);
    const char *key;
    json_t *nodes;
    json_object_foreach(pairs, key, nodes) {
        if (ok) {
            int node = find_pair(reader, nodes);
            bool is_mapping = node_at(reader, node)->type == YAML_MAPPING_NODE;
            ok = only_holds_anchors(key, is_mapping && uses[node] > 1) ||
                 put_key(reader, key, node, path, values);
        }
    }
    json_decref(pairs);
    free(uses);
    return ok;
}

/* Text pasted from a web page or a word processor has no-break spaces, which YAML takes for
 * letters. */
static void replace_no_break_spaces(phl_buffer *text) {
    int64_t kept = 0;
    for (int64_t i = 0; i < text->size; i++) {
        bool structural = kept == 0 || strchr(" \n:,-[{", text->bytes[kept - 1]) != NULL;
        bool replaced = structural && strncmp(text->bytes + i, "\xC2\xA0", 2) == 0;
        text->bytes[kept++] = replaced ? ' ' : text->bytes[i];
        i += replaced;
    }
    if (kept < text->size) {
        text->size = kept;
        text->bytes[kept] = '\0';
    }
}

bool phl_study_file_read(const char *path, json_t *values, phl_error *error) {
    phl_buffer text = {0};
    yaml_reader reader = {.error = error};
    bool ok = phl_text_read(path, MOST_BYTES, &text, NULL, error);
    if (ok) {
        replace_no_break_spaces(&text);
        ok = load(&reader, phl_buffer_text(&text));
        if (ok) {
            ok = put_keys(&reader, path, values);
            yaml_document_delete(&reader.document);
        }
        ok = ok || PHL_FAIL_IN(error, "%s: line %zu", path, reader.line);
    } else if (error->status == PHL_BAD_INPUT) {
        error->status = PHL_BAD_SETTINGS;
    }
    phl_buffer_free(&text);
    return ok;
}
