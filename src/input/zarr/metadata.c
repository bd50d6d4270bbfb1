/* Follows the Zarr storage specifications 2 and 3, and that of the codec sharding_indexed. */
#include "input/zarr/metadata.h"

#include <errno.h>
#include <math.h>

#include "input/text/python_line.h"

enum { MOST_CHUNKS_A_SHARD = 1 << 24 };

typedef struct parser {
    const phl_zarr_node *node;
    phl_zarr_array *array;
    int order[PHL_MOST_STORED_AXES]; /* a chunk's axes as places in the shape, the slowest first */
    phl_error *error;
} parser;

static const json_t *member(const parser *state, const char *key) {
    return json_object_get(state->node->metadata, key);
}

/* Version 3 names a part by a string, or by an object that may have a configuration too. */
static const char *name_of(const json_t *part) {
    const json_t *name = json_object_get(part, "name");
    const json_t *id = json_object_get(part, "id");
    const char *text = phl_json_text(id != NULL ? id : name != NULL ? name : part);
    return phl_span_starts(phl_span_of(text), "numcodecs.") ? strchr(text, '.') + 1 : text;
}

static bool is_named(const json_t *part, const char *name) {
    return strcmp(name_of(part), name) == 0;
}

static const json_t *option(const json_t *part, const char *key) {
    const json_t *configuration = json_object_get(part, "configuration");
    return json_object_get(configuration != NULL ? configuration : part, key);
}

static bool option_is(const json_t *part, const char *key, const char *value) {
    return strcmp(phl_json_text(option(part, key)), value) == 0;
}

static bool refuse_damaged(const parser *state, const char *key) {
    return PHL_REFUSE(state->error, "the array's '%s' is missing or not valid", key);
}

static bool refuse_unread(const parser *state, const char *kind, const char *name) {
    phl_error_set(state->error, PHL_BAD_INPUT, "the array has %s '%.*s', which phlin does not read",
                  kind, PHL_QUOTE(phl_span_of(name)));
    return phl_offer_python(
        "import numpy, zarr; numpy.save('out.npy', zarr.open_array('FILE', mode='r')[...])",
        state->node->path, state->error);
}

/* The last comes first. */
static bool read_sizes(const parser *state, const json_t *list, const char *key, int64_t least,
                       int64_t *sizes) {
    int rank = state->array->rank;
    bool ok = json_is_array(list) && json_array_size(list) == (size_t)rank;
    for (int i = 0; ok && i < rank; i++) {
        const json_t *item = json_array_get(list, (size_t)(rank - 1 - i));
        sizes[i] = json_integer_value(item);
        ok = json_is_integer(item) && sizes[i] >= least &&
             sizes[i] <= (int64_t)1 << PHL_VOXEL_LIMIT_BITS;
    }
    return ok || refuse_damaged(state, key);
}

static bool read_shape(parser *state, const json_t *chunk_shape) {
    phl_zarr_array *array = state->array;
    int64_t sizes[PHL_MOST_STORED_AXES];
    int64_t chunks[PHL_MOST_STORED_AXES];
    array->rank = (int)PHL_MIN(json_array_size(member(state, "shape")), PHL_MOST_STORED_AXES);
    if (!read_sizes(state, member(state, "shape"), "shape", 0, sizes) ||
        !read_sizes(state, chunk_shape, "chunks", 1, chunks)) {
        return false;
    }
    for (int i = 0; i < array->rank; i++) {
        array->axes[i] = (phl_zarr_axis){.size = sizes[i], .chunk = chunks[i], .chunks_a_file = 1};
        state->order[i] = i;
    }
    return true;
}

/* Version 2 spells types as NumPy does, such as "<u2". Version 3 has words. */
static bool read_type(const parser *state, const char *name) {
    static const struct {
        const char *word, *code;
        phl_number_kind kind;
    } types[] = {{"bool", "b1", PHL_UNSIGNED},    {"uint8", "u1", PHL_UNSIGNED},
                 {"uint16", "u2", PHL_UNSIGNED},  {"uint32", "u4", PHL_UNSIGNED},
                 {"uint64", "u8", PHL_UNSIGNED},  {"int8", "i1", PHL_SIGNED},
                 {"int16", "i2", PHL_SIGNED},     {"int32", "i4", PHL_SIGNED},
                 {"int64", "i8", PHL_SIGNED},     {"float16", "f2", PHL_FLOATING},
                 {"float32", "f4", PHL_FLOATING}, {"float64", "f8", PHL_FLOATING}};
    const char *code = name + strspn(name, "<>|");
    for (int i = 0; i < PHL_LENGTH(types); i++) {
        if (strcmp(name, types[i].word) == 0 || strcmp(code, types[i].code) == 0) {
            state->array->pixels = (phl_pixel_format){.kind = types[i].kind,
                                                      .bits = 8 * (types[i].code[1] - '0'),
                                                      .channels = 1,
                                                      .big_endian = *name == '>'};
            return true;
        }
    }
    return PHL_REFUSE(state->error,
                      "the array's type '%.*s' is not boolean, integer or floating-point",
                      PHL_QUOTE(phl_span_of(*name != '\0' ? name : "record")));
}

/* A string holds NaN, an infinity, the bits of a float, or an integer too long for Jansson. */
static bool read_fill(const parser *state) {
    phl_zarr_array *array = state->array;
    const json_t *fill = member(state, "fill_value");
    const char *text = phl_json_text(fill);
    phl_type type;
    if (!phl_pixel_type(&array->pixels, &type, state->error)) {
        return false;
    }
    bool is_float = array->pixels.kind == PHL_FLOATING;
    bool is_bits = phl_span_starts(phl_span_of(text), "0x");
    double number = json_is_true(fill) ? 1 : json_number_value(fill);
    uint64_t bits = (uint64_t)json_integer_value(fill);
    char *end = NULL;
    errno = 0;
    if (json_is_string(fill) && is_float && !is_bits) {
        number = strtod(text, &end);
    } else if (json_is_string(fill)) {
        bits = strtoull(text, &end, is_bits ? 16 : 10);
    }
    if (json_is_array(fill) || json_is_object(fill) || errno != 0 ||
        (end != NULL && (end == text || *end != '\0')) || (!is_float && fabs(number) >= 0x1p63)) {
        return refuse_damaged(state, "fill_value");
    }
    if (is_float ? !is_bits : json_is_real(fill) || json_is_true(fill)) {
        phl_store_value(type, &array->fill, 0, number);
        return true;
    }
    uint8_t bytes[sizeof bits];
    for (size_t i = 0; i < sizeof bytes; i++) {
        bytes[i] = (uint8_t)(bits >> 8 * i);
    }
    phl_pixel_format stored = array->pixels;
    stored.big_endian = false;
    phl_convert_pixels(&stored, type, bytes, 0, 0, 1, &array->fill);
    return true;
}

static bool add_codec(const parser *state, const json_t *part) {
    const phl_zarr_codec *codec = phl_find_zarr_codec(name_of(part));
    return codec != NULL && !option_is(part, "location", "start")
               ? phl_add_zarr_codec(&state->array->codecs, codec, state->error)
               : refuse_unread(state, "the codec", name_of(part));
}

/* `order` is a permutation, or "C" or "F". */
static bool transpose(parser *state, const json_t *order) {
    int rank = state->array->rank;
    int before[PHL_MOST_STORED_AXES];
    bool is_taken[PHL_MOST_STORED_AXES] = {0};
    memcpy(before, state->order, sizeof before);
    for (int i = 0; i < rank; i++) {
        const json_t *item = json_array_get(order, (size_t)i);
        int64_t from = strcmp(phl_json_text(order), "C") == 0   ? i
                       : strcmp(phl_json_text(order), "F") == 0 ? rank - 1 - i
                       : json_is_integer(item)                  ? json_integer_value(item)
                                                                : -1;
        if (from < 0 || from >= rank || is_taken[from]) {
            return refuse_damaged(state, "order");
        }
        is_taken[from] = true;
        state->order[i] = before[from];
    }
    return true;
}

static bool read_codec_list(parser *state, const json_t *list) {
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(list); i++) {
        const json_t *part = json_array_get(list, i);
        if (is_named(part, "bytes")) {
            state->array->pixels.big_endian = option_is(part, "endian", "big");
        } else {
            ok = is_named(part, "transpose") ? transpose(state, option(part, "order"))
                                             : add_codec(state, part);
        }
    }
    return ok;
}

/* The grid's chunks turn out to be shards, which hold smaller chunks and their index. */
static bool read_sharding(parser *state, const json_t *sharding) {
    phl_zarr_array *array = state->array;
    int64_t chunks[PHL_MOST_STORED_AXES];
    if (!read_sizes(state, option(sharding, "chunk_shape"), "chunk_shape", 1, chunks)) {
        return false;
    }
    int64_t count = 1;
    for (int i = 0; i < array->rank; i++) {
        phl_zarr_axis *axis = &array->axes[i];
        if (axis->chunk % chunks[i] != 0) {
            return refuse_damaged(state, "chunk_shape");
        }
        axis->chunks_a_file = axis->chunk / chunks[i];
        axis->chunk = chunks[i];
        if (axis->chunks_a_file > MOST_CHUNKS_A_SHARD / count) {
            return refuse_unread(state, "shards with more chunks than", "2^24");
        }
        count *= axis->chunks_a_file;
    }
    phl_shard_index *index = &array->index;
    const json_t *codecs = option(sharding, "index_codecs");
    for (size_t i = 0; i < json_array_size(codecs); i++) {
        const json_t *part = json_array_get(codecs, i);
        if (i > 1 || !is_named(part, i == 0 ? "bytes" : "crc32c")) {
            return refuse_unread(state, "the index codec", name_of(part));
        }
    }
    index->big_endian = option_is(json_array_get(codecs, 0), "endian", "big");
    index->has_checksum = json_array_size(codecs) > 1;
    index->at_start = option_is(sharding, "index_location", "start");
    index->size = count * PHL_SHARD_ENTRY_SIZE + (index->has_checksum ? PHL_CRC32C_SIZE : 0);
    return read_codec_list(state, option(sharding, "codecs"));
}

static bool read_version_2(parser *state) {
    const json_t *compressor = member(state, "compressor");
    return read_shape(state, member(state, "chunks")) &&
           read_type(state, phl_json_text(member(state, "dtype"))) &&
           transpose(state, member(state, "order")) &&
           read_codec_list(state, member(state, "filters")) &&
           (compressor == NULL || json_is_null(compressor) || add_codec(state, compressor));
}

static bool read_version_3(parser *state) {
    const json_t *grid = member(state, "chunk_grid");
    const json_t *keys = member(state, "chunk_key_encoding");
    const json_t *codecs = member(state, "codecs");
    const json_t *transformer = json_array_get(member(state, "storage_transformers"), 0);
    const json_t *first = json_array_get(codecs, 0);
    state->array->keys_start_with_c = is_named(keys, "default");
    return (first != NULL || refuse_damaged(state, "codecs")) &&
           (is_named(grid, "regular") || refuse_unread(state, "the chunk grid", name_of(grid))) &&
           (is_named(keys, "default") || is_named(keys, "v2") ||
            refuse_unread(state, "the key encoding", name_of(keys))) &&
           (transformer == NULL || refuse_unread(state, "the transformer", name_of(transformer))) &&
           read_shape(state, option(grid, "chunk_shape")) &&
           read_type(state, name_of(member(state, "data_type"))) &&
           (is_named(first, "sharding_indexed") && json_array_size(codecs) == 1
                ? read_sharding(state, first)
                : read_codec_list(state, codecs));
}

static bool lay_out_chunk(const parser *state) {
    phl_zarr_array *array = state->array;
    int64_t value_size = array->pixels.bits / 8;
    array->chunk_bytes = value_size;
    for (int i = array->rank - 1; i >= 0; i--) {
        phl_zarr_axis *axis = &array->axes[array->rank - 1 - state->order[i]];
        if (axis->chunk > PHL_LARGEST_ZARR_CHUNK / array->chunk_bytes) {
            return refuse_unread(state, "chunks larger than", "2000 MiB");
        }
        axis->stride = array->chunk_bytes / value_size;
        array->chunk_bytes *= axis->chunk;
    }
    return true;
}

bool phl_read_zarr_metadata(const phl_zarr_node *node, phl_zarr_array *array, phl_error *error) {
    parser state = {.node = node, .array = array, .error = error};
    return (json_integer_value(member(&state, "zarr_format")) == node->version ||
            refuse_damaged(&state, "zarr_format")) &&
           (node->version == 2 ? read_version_2(&state) : read_version_3(&state)) &&
           read_fill(&state) && lay_out_chunk(&state);
}
