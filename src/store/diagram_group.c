#include "store/diagram_group.h"

#include <string.h>

#include "base/memory.h"
#include "base/sort.h"

typedef struct column {
    const char *name;
    size_t member;
    int width;
    bool whole; /* of int32_t, and else of doubles */
} column;

enum { VALUE_COLUMNS = 2, NUMBER_COLUMNS = 4, POINT_COLUMNS = 6, EDGE_COLUMN = 6 };
_Static_assert(EDGE_COLUMN + 1 == PHL_MOST_PAIR_COLUMNS, "each column has an address");
enum { PAIRS_IN_RUN = 1 << 19 };

#define COLUMN(member, width, whole)                                                               \
    { #member, offsetof(phl_pair_columns, member), width, whole }

static column column_of(int degree, int index) {
    const column columns[] = {COLUMN(birth, 1, false),
                              COLUMN(death, 1, false),
                              COLUMN(birth_position, 3, false),
                              COLUMN(death_position, 3, false),
                              COLUMN(birth_points, degree + 1, true),
                              COLUMN(death_points, degree + 2, true),
                              COLUMN(edge_species, 2, true)};
    return columns[index];
}

static int column_count(const phl_feature_layout *layout, int degree, bool with_points) {
    bool with_edges = layout->species_count > 0 && degree < PHL_EDGE_DEGREES;
    return with_points ? POINT_COLUMNS + with_edges : NUMBER_COLUMNS;
}

static hid_t type_of(column part) {
    return part.whole ? H5T_NATIVE_INT32 : H5T_NATIVE_DOUBLE;
}

static void *values_of(const phl_pair_columns *pairs, column part) {
    void *values;
    memcpy(&values, (const char *)pairs + part.member, sizeof values);
    return values;
}

static phl_group_name name_of(const phl_feature_layout *layout, int view, int degree,
                              const char *member) {
    char name[64];
    snprintf(name, sizeof name, "diagrams/degree_%d/%s", degree, member);
    return phl_view_group(phl_view_name(layout, view), name);
}

static phl_shape shape_of(column part, int64_t pair_count) {
    return part.width == 1 && !part.whole ? PHL_VECTOR(pair_count)
                                          : PHL_MATRIX(pair_count, part.width);
}

bool phl_diagrams_reserve(phl_hdf5 *file, const phl_feature_layout *layout, int view, int degree,
                          bool with_points, int64_t sample_count, const int64_t *offsets,
                          phl_pair_addresses *addresses) {
    phl_hdf5_write(file, name_of(layout, view, degree, "offsets").text, H5T_NATIVE_INT64,
                   PHL_VECTOR(sample_count + 1), offsets);
    addresses->column_count = column_count(layout, degree, with_points);
    for (int i = 0; i < addresses->column_count; i++) {
        column part = column_of(degree, i);
        phl_hdf5_reserve(file, name_of(layout, view, degree, part.name).text, type_of(part),
                         shape_of(part, offsets[sample_count]), &addresses->of_column[i]);
    }
    return !file->failed;
}

bool phl_diagrams_share(phl_hdf5 *file, const phl_feature_layout *layout, int view, int earlier) {
    phl_group_name own = phl_view_group(phl_view_name(layout, view), "diagrams");
    phl_group_name shared = phl_view_group(phl_view_name(layout, earlier), "diagrams");
    return !file->failed && phl_hdf5_check(file,
                                           H5Lcreate_hard(file->id, shared.text, file->id, own.text,
                                                          H5P_DEFAULT, H5P_DEFAULT) >= 0,
                                           own.text);
}

/* From the sample's own numbers to the layout's. */
static void renumber_species(const phl_feature_layout *layout, const phl_pair_table *sample,
                             int degree, int32_t *ends) {
    const phl_pair_columns *pairs = &sample->degree[degree];
    for (int64_t i = 0; i < 2 * pairs->count; i++) {
        int32_t own = pairs->edge_species != NULL ? pairs->edge_species[i] : -1;
        ends[i] = own < 0 ? -1
                          : phl_find_sorted_text(layout->species, layout->species_count,
                                                 sample->species[own]);
    }
}

bool phl_diagrams_write(phl_shared_file *file, const phl_pair_addresses *addresses,
                        const phl_feature_layout *layout, int degree, int64_t offset,
                        const phl_pair_table *samples, int64_t sample_count, phl_error *error) {
    int64_t total = 0;
    for (int64_t sample = 0; sample < sample_count; sample++) {
        total += samples[sample].degree[degree].count;
    }
    bool ok = true;
    for (int i = 0; ok && total > 0 && i < addresses->column_count; i++) {
        column part = column_of(degree, i);
        int64_t row_bytes = part.width * (int64_t)(part.whole ? sizeof(int32_t) : sizeof(double));
        char *joined = NULL;
        ok = (sample_count == 1 && i != EDGE_COLUMN) || PHL_NEW(joined, total * row_bytes, error);
        char *end = joined;
        for (int64_t sample = 0; joined != NULL && sample < sample_count; sample++) {
            const phl_pair_columns *pairs = &samples[sample].degree[degree];
            if (i == EDGE_COLUMN) {
                renumber_species(layout, &samples[sample], degree, (int32_t *)end);
            } else {
                memcpy(end, values_of(pairs, part), pairs->count * row_bytes);
            }
            end += pairs->count * row_bytes;
        }
        ok = ok &&
             phl_shared_write(file, addresses->of_column[i] + offset * row_bytes,
                              joined != NULL ? joined : values_of(&samples->degree[degree], part),
                              total * row_bytes, error);
        free(joined);
    }
    return ok;
}

/* Of `count` samples. A degree that is not stored keeps its zeros. */
typedef struct stored_offsets {
    int64_t of[PHL_MAX_DEGREES][PHL_MOST_IN_RUN + 1];
    bool with_points;
} stored_offsets;

static bool read_offsets(phl_hdf5 *file, const phl_feature_layout *layout, int view, int64_t row,
                         int count, stored_offsets *offsets) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        phl_group_name name = name_of(layout, view, degree, "offsets");
        int64_t *own = offsets->of[degree];
        if (!phl_hdf5_has(file, name.text) ||
            !phl_hdf5_read_window(file, name.text, H5T_NATIVE_INT64,
                                  (phl_window){row, count + 1, 0, 1}, own)) {
            continue;
        }
        for (int i = 0; i < count; i++) {
            if (own[i] < 0 || own[i + 1] < own[i] || own[i + 1] > INT64_MAX >> 8) {
                return phl_hdf5_reject(file, "%s is damaged", name.text);
            }
        }
        offsets->with_points =
            phl_hdf5_has(file, name_of(layout, view, degree, "birth_points").text);
    }
    return !file->failed;
}

/* Into a table that has its counts, from each degree's pair `starts`. */
static bool read_columns(phl_hdf5 *file, const phl_feature_layout *layout, int view,
                         const int64_t *starts, bool with_points, bool with_places,
                         phl_pair_table *pairs) {
    file->failed =
        file->failed || (with_points && !phl_pair_table_add_points(pairs, layout->species_count,
                                                                   layout->species, &file->error));
    for (int degree = 0; !file->failed && degree < PHL_MAX_DEGREES; degree++) {
        int64_t count = pairs->degree[degree].count;
        for (int i = 0; count > 0 && i < column_count(layout, degree, with_points); i++) {
            column part = column_of(degree, i);
            if (with_places || i < VALUE_COLUMNS || i == EDGE_COLUMN) {
                phl_hdf5_read_window(file, name_of(layout, view, degree, part.name).text,
                                     type_of(part),
                                     (phl_window){starts[degree], count, 0, part.width},
                                     values_of(&pairs->degree[degree], part));
            }
        }
    }
    return !file->failed;
}

static bool read_pairs(phl_hdf5 *file, const phl_feature_layout *layout, int view,
                       const stored_offsets *offsets, int count, phl_pair_table *pairs) {
    int64_t starts[PHL_MAX_DEGREES];
    int64_t counts[PHL_MAX_DEGREES];
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        starts[degree] = offsets->of[degree][0];
        counts[degree] = offsets->of[degree][count] - starts[degree];
    }
    file->failed = file->failed || !phl_pair_table_create(pairs, counts, &file->error);
    return read_columns(file, layout, view, starts, offsets->with_points, false, pairs);
}

static bool read_chunk(const phl_pair_source *source, phl_pair_chunk *chunk, phl_error *error) {
    const phl_stored_diagram *diagram = (const phl_stored_diagram *)source;
    int64_t starts[PHL_MAX_DEGREES];
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        starts[degree] = diagram->starts[degree] + chunk->first[degree];
    }
    bool ok = read_columns(diagram->file, diagram->layout, diagram->view, starts,
                           diagram->with_points, diagram->with_places, &chunk->pairs);
    if (!ok) {
        *error = diagram->file->error;
    }
    return ok;
}

bool phl_diagrams_open(phl_hdf5 *file, const phl_feature_layout *layout, int view, int64_t row,
                       bool with_places, phl_stored_diagram *diagram) {
    stored_offsets offsets = {0};
    bool ok = read_offsets(file, layout, view, row, 1, &offsets);
    *diagram = (phl_stored_diagram){.source.read = read_chunk,
                                    .file = file,
                                    .layout = layout,
                                    .view = view,
                                    .with_points = offsets.with_points,
                                    .with_places = with_places};
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        diagram->starts[degree] = offsets.of[degree][0];
        diagram->source.counts[degree] = offsets.of[degree][1] - offsets.of[degree][0];
    }
    return ok;
}

static phl_pair_table borrow_sample(const phl_pair_table *all, const stored_offsets *offsets,
                                    int index) {
    phl_pair_table sample = {.species_count = all->species_count, .species = all->species};
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        const phl_pair_columns *columns = &all->degree[degree];
        const int64_t *own = offsets->of[degree];
        int64_t first = own[index] - own[0];
        sample.degree[degree] = (phl_pair_columns){
            .count = own[index + 1] - own[index],
            .birth = columns->birth + first,
            .death = columns->death + first,
            .edge_species =
                columns->edge_species != NULL ? columns->edge_species + 2 * first : NULL};
        sample.total += sample.degree[degree].count;
    }
    return sample;
}

bool phl_diagrams_read_run(phl_hdf5 *file, const phl_feature_layout *layout, int view, int64_t row,
                           int64_t count, phl_diagram_run *run) {
    stored_offsets offsets = {0};
    int most = (int)PHL_MIN(count, PHL_MOST_IN_RUN);
    run->count = 0;
    run->all = (phl_pair_table){0};
    bool ok = read_offsets(file, layout, view, row, most, &offsets);
    for (int64_t pairs = 0; ok && run->count < most && pairs < PAIRS_IN_RUN; run->count++) {
        int64_t own = 0;
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            own += offsets.of[degree][run->count + 1] - offsets.of[degree][run->count];
        }
        if (run->count > 0 && own > PHL_PAIRS_IN_CHUNK) {
            break;
        }
        pairs += own;
    }
    ok = ok && read_pairs(file, layout, view, &offsets, run->count, &run->all);
    for (int i = 0; ok && i < run->count; i++) {
        run->samples[i] = borrow_sample(&run->all, &offsets, i);
    }
    return ok;
}
