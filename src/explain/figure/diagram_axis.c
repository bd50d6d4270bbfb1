#include "explain/figure/diagram_axis.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "explain/shortlist.h"

enum { MOST_OUTLIERS = 20, VALUES_PER_OUTLIER = 100, FEW_LEVELS = 8, WIDE_BINS = 24 };

/* The finite births and deaths, ascending. An item tells which of the two a value is. */
typedef struct sorted_values {
    phl_keyed *items;
    int64_t count;
} sorted_values;

static double value_at(const sorted_values *values, int64_t place) {
    return phl_key_double(values->items[place].key);
}

static bool sort_values(const phl_pair_columns *degrees, int count, sorted_values *values,
                        phl_error *error) {
    int64_t pair_count = 0;
    for (int degree = 0; degree < count; degree++) {
        pair_count += degrees[degree].count;
    }
    bool ok = PHL_NEW(values->items, 2 * pair_count, error);
    for (int degree = 0; ok && degree < count; degree++) {
        for (int64_t i = 0; i < 2 * degrees[degree].count; i++) {
            double value = (i % 2 == 0 ? degrees[degree].birth : degrees[degree].death)[i / 2];
            if (isfinite(value)) {
                values->items[values->count++] = (phl_keyed){phl_double_key(value), i % 2};
            }
        }
    }
    return ok && phl_sort_keyed(values->items, values->count, error);
}

static phl_plot_axis range_without_outliers(const sorted_values *values, double reach) {
    phl_plot_axis axis = PHL_EMPTY_AXIS(NULL);
    int64_t spared = PHL_MIN(values->count / VALUES_PER_OUTLIER, MOST_OUTLIERS);
    for (int64_t i = 0; values->count > 0 && i <= spared; i++) {
        double low = value_at(values, spared), high = value_at(values, values->count - 1 - spared);
        double room = high > low ? reach * (high - low) : INFINITY;
        double below = value_at(values, i), above = value_at(values, values->count - 1 - i);
        phl_axis_cover(&axis, low - below <= room ? below : low);
        phl_axis_cover(&axis, above - high <= room ? above : high);
    }
    /* Cutting is worth it only if the rest gets twice the room. */
    if (values->count > 0 &&
        value_at(values, values->count - 1) - value_at(values, 0) < 2 * (axis.high - axis.low)) {
        phl_axis_cover(&axis, value_at(values, 0));
        phl_axis_cover(&axis, value_at(values, values->count - 1));
    }
    phl_axis_pad(&axis);
    return axis;
}

/* The step that all values lie a whole number of apart, as grey values do; or 0. */
static double common_step(const sorted_values *values) {
    double step = INFINITY;
    for (int64_t i = 1; i < values->count; i++) {
        double gap = value_at(values, i) - value_at(values, i - 1);
        step = gap > 1e-6 * fabs(value_at(values, i)) ? fmin(step, gap) : step;
    }
    for (int64_t i = 1; i < values->count; i++) {
        if (fabs(remainder(value_at(values, i) - value_at(values, i - 1), step)) > 0.01 * step) {
            return 0;
        }
    }
    return isfinite(step) ? step : 0;
}

/* Counts up to one more than FEW_LEVELS, and sets `lowest` if there is any. */
static int count_levels(const sorted_values *values, int side, double *lowest) {
    int count = 0;
    uint64_t last = 0;
    for (int64_t i = 0; i < values->count && count <= FEW_LEVELS; i++) {
        if (values->items[i].item == side && values->items[i].key != last) {
            last = values->items[i].key;
            *lowest = count++ == 0 ? phl_key_double(last) : *lowest;
        }
    }
    return count;
}

/* Bins that hold unequal numbers of the possible values would draw stripes. Where an axis has only
 * a few values, as the births of a cloud's components, wide bins keep their colours legible. */
static void choose_bins(const sorted_values *values, int side, double step, phl_binned_axis *own) {
    double low = own->axis.low, span = own->axis.high - low, lowest = low;
    bool few = count_levels(values, side, &lowest) <= FEW_LEVELS;
    double width = span / (values->count < 10000 ? 80 : 128);
    if (step > 0 && step < span && step > 1e-3 * width) {
        width = step * fmax(round(width / step), 1);
        lowest -= step / 2;
    } else {
        width = few ? span / WIDE_BINS : width;
        lowest -= width / 2;
    }
    own->width = width;
    own->first_edge = low - (width - remainder(lowest - low, width));
    own->bins = (int64_t)ceil(span / width) + 3;
}

/* Puts the births before the deaths, each in their order. */
static bool separate_sides(sorted_values *values, sorted_values sides[2], phl_error *error) {
    phl_keyed *deaths;
    if (!PHL_NEW(deaths, values->count, error)) {
        return false;
    }
    int64_t birth_count = 0, death_count = 0;
    for (int64_t i = 0; i < values->count; i++) {
        phl_keyed value = values->items[i];
        *(value.item == 0 ? &values->items[birth_count++] : &deaths[death_count++]) = value;
    }
    memcpy(values->items + birth_count, deaths, (size_t)death_count * sizeof *deaths);
    sides[0] = (sorted_values){values->items, birth_count};
    sides[1] = (sorted_values){values->items + birth_count, death_count};
    free(deaths);
    return true;
}

bool phl_choose_diagram_axes(const phl_pair_columns *degrees, int count, double reach,
                             const phl_axis_choice choices[2], phl_binned_axis axes[2],
                             phl_error *error) {
    sorted_values values = {0};
    bool ok = sort_values(degrees, count, &values, error);
    double step = ok ? common_step(&values) : 0, lowest;
    sorted_values sides[2] = {values, values};
    /* The components of a cloud differ only in their deaths, which then get the whole axis. */
    if (ok && count == 1 && step == 0 && count_levels(&values, 0, &lowest) <= FEW_LEVELS &&
        count_levels(&values, 1, &lowest) > FEW_LEVELS) {
        ok = separate_sides(&values, sides, error);
    }
    for (int side = 0; ok && side < 2; side++) {
        const double *range = choices[side].range;
        phl_binned_axis *own = &axes[side];
        own->axis = range != NULL ? (phl_plot_axis){.low = range[0], .high = range[1]}
                                  : range_without_outliers(&sides[side], reach);
        if (!isfinite(own->axis.high - own->axis.low)) {
            ok = PHL_FAIL(error, PHL_BAD_SETTINGS,
                          "plot: the values span too much; narrow birth_range and death_range");
        } else if (choices[side].bins > 0) {
            own->bins = choices[side].bins;
            own->first_edge = own->axis.low;
            own->width = (own->axis.high - own->axis.low) / (double)own->bins;
        } else {
            choose_bins(&values, side, step, own);
        }
    }
    free(values.items);
    return ok;
}

/* A degree's groups: the lowest and highest births, those deaths, and then the even selection. */
enum { EVENLY_CHOSEN = 4, GROUPS_A_DEGREE, MOST_EVENLY_CHOSEN = 1 << 15 };

static bool offer_degree(phl_shortlist *list, const phl_pair_chunk *chunk, int degree,
                         int64_t stride, phl_error *error) {
    const phl_pair_columns *pairs = &chunk->pairs.degree[degree];
    int first = degree * GROUPS_A_DEGREE;
    bool ok = true;
    for (int64_t i = 0; ok && i < pairs->count; i++) {
        ok = (chunk->first[degree] + i) % stride != 0 ||
             phl_offer_pair(list, first + EVENLY_CHOSEN, 0, chunk, degree, i, error);
        for (int group = 0; ok && stride > 1 && group < EVENLY_CHOSEN; group++) {
            double value = (group < 2 ? pairs->birth : pairs->death)[i];
            ok = !isfinite(value) || phl_offer_pair(list, first + group, group % 2 ? -value : value,
                                                    chunk, degree, i, error);
        }
    }
    return ok;
}

bool phl_select_for_axes(const phl_pair_source *source, phl_pair_table *selection,
                         phl_error *error) {
    phl_pair_group groups[PHL_MAX_DEGREES * GROUPS_A_DEGREE] = {{0}};
    for (int i = 0; i < PHL_LENGTH(groups); i++) {
        groups[i].places = i % GROUPS_A_DEGREE == EVENLY_CHOSEN ? INT64_MAX : MOST_OUTLIERS + 1;
    }
    phl_shortlist list = {.group_count = PHL_LENGTH(groups), .groups = groups};
    bool ok = true;
    for (int64_t index = 0; ok && index < phl_chunk_count(source); index++) {
        phl_pair_chunk chunk;
        ok = phl_read_chunk(source, index, &chunk, error);
        for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
            ok = offer_degree(&list, &chunk, degree,
                              source->counts[degree] / MOST_EVENLY_CHOSEN + 1, error);
        }
        phl_pair_chunk_free(&chunk);
    }
    return phl_shortlist_finish(&list, ok, selection, error);
}
