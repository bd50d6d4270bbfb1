#include "input/volume/axes.h"

/* RGBA has as many. An axis among four or more that `channel` asks for may be longer. */
enum { FEW_CHANNELS = 4, MANY_CHANNELS = 64 };

phl_axis_role phl_axis_role_of(phl_span name) {
    static const char *const names[] = {
        [PHL_AXIS_X] = "x|width|col|cols|column|columns",
        [PHL_AXIS_Y] = "y|height|row|rows",
        [PHL_AXIS_Z] = "z|depth|slice|slices|plane|planes",
        [PHL_AXIS_TIME] = "t|time|frame|frames",
        [PHL_AXIS_CHANNEL] = "c|ch|channel|channels|band|bands|color|colour|rgb|rgba",
        [PHL_AXIS_SERIES] = "series|scene"};
    name = phl_span_trim(phl_span_before(name, "(["));
    for (int role = PHL_AXIS_X; role < PHL_LENGTH(names); role++) {
        if (phl_span_is(name, names[role])) {
            return (phl_axis_role)role;
        }
    }
    return PHL_AXIS_UNNAMED;
}

void phl_doubt_lone_channel_name(phl_axes *axes) {
    bool names_x = false;
    for (int i = 0; i < axes->count; i++) {
        names_x |= axes->items[i].role == PHL_AXIS_X;
    }
    for (phl_axis *axis = axes->items; !names_x && axis < axes->items + axes->count; axis++) {
        if (axis->role == PHL_AXIS_CHANNEL && axis->size > 1) {
            axis->role = PHL_AXIS_LIKELY_CHANNEL;
        }
    }
}

void phl_guess_channel_axis(const phl_volume *volume, phl_axes *axes) {
    phl_axis *shortest = NULL;
    int64_t next_shortest = INT64_MAX;
    int count = 0;
    int position = 0;
    for (phl_axis *axis = axes->items; axis < axes->items + axes->count; axis++) {
        if (axis->size > 1 && axis->role >= PHL_AXIS_CHANNEL && axis->role != PHL_AXIS_SERIES) {
            return;
        }
        if (axis->size > 1 && (shortest == NULL || axis->size < shortest->size)) {
            next_shortest = shortest != NULL ? shortest->size : next_shortest;
            shortest = axis;
            position = count;
        } else if (axis->size > 1) {
            next_shortest = PHL_MIN(next_shortest, axis->size);
        }
        count += axis->size > 1;
    }
    int64_t most = volume->hints.channel.given && count > 3 ? MANY_CHANNELS : FEW_CHANNELS;
    if (volume->hints.as_stored || count < 3 || shortest == NULL ||
        shortest->role != PHL_AXIS_UNNAMED || shortest->size > most ||
        shortest->size == next_shortest || (count == 3 && position == 1)) {
        return;
    }
    /* Thin slabs are ordinary, though hardly along x. */
    bool likely =
        next_shortest / 4 >= shortest->size && (count > 3 || position == 0 || shortest->size == 3);
    shortest->role = likely ? PHL_AXIS_LIKELY_CHANNEL : PHL_AXIS_POSSIBLE_CHANNEL;
}

static bool check_sizes(const phl_axes *axes, phl_error *error) {
    int64_t room = (int64_t)1 << PHL_VOXEL_LIMIT_BITS;
    for (int i = 0; i < axes->count; i++) {
        if (axes->items[i].size < 1) {
            return PHL_REFUSE(error, "the array is empty: one of its sizes is %" PRId64,
                              axes->items[i].size);
        }
        room /= axes->items[i].size;
    }
    return room > 0 || PHL_REFUSE(error, "the header claims more voxels than the limit of 2^%d",
                                  PHL_VOXEL_LIMIT_BITS);
}

/* Leaves a `place` of 0 on the axes that remain. */
static bool pick_indices(phl_volume *volume, phl_axes *axes, phl_error *error) {
    for (phl_axis *axis = axes->items; axis < axes->items + axes->count; axis++) {
        bool is_channel = axis->role == PHL_AXIS_CHANNEL ||
                          (axis->role > PHL_AXIS_SERIES && volume->hints.channel.given);
        bool is_picked = is_channel || axis->role == PHL_AXIS_SERIES;
        axis->place = is_picked ? -1 : 0;
        axis->index = 0;
        if (is_picked && axis->size > 1 &&
            !phl_volume_choose(volume, is_channel ? PHL_READING_CHANNEL : PHL_READING_SERIES,
                               axis->size, &axis->index, error)) {
            return false;
        }
    }
    return true;
}

/* Two axes always remain, and so does a single row of a volume, which still has its z. */
static int drop_single_axes(const phl_volume *volume, phl_axes *axes) {
    int count = 0;
    for (int i = 0; i < axes->count; i++) {
        count += axes->items[i].place == 0;
    }
    int fewest = volume->hints.as_stored ? PHL_MAX_AXES : 2;
    bool is_outermost = true;
    for (int i = axes->count - 1; i >= 0 && count > fewest; i--) {
        phl_axis *axis = &axes->items[i];
        bool in_plane = axis->role == PHL_AXIS_X || axis->role == PHL_AXIS_Y;
        bool is_row = axis->role == PHL_AXIS_UNNAMED && axes->count == 3 && i == 1;
        if (axis->place == 0 && axis->size == 1 && !axis->is_kept && !in_plane && !is_row &&
            (is_outermost || !volume->hints.as_stored)) {
            axis->place = -1;
            count--;
        }
        is_outermost &= axis->place < 0;
    }
    return count;
}

/* Unnamed axes take the places that names leave free, in their own order. */
static void assign_places(phl_axes *axes) {
    phl_axis *slots[PHL_MAX_AXES] = {0};
    phl_axis *unnamed[PHL_MAX_AXES] = {0};
    int unnamed_count = 0;
    for (phl_axis *axis = axes->items; axis < axes->items + axes->count; axis++) {
        bool named = axis->role >= PHL_AXIS_X && axis->role <= PHL_AXIS_TIME;
        if (axis->place == 0 && named && slots[axis->role - PHL_AXIS_X] == NULL) {
            slots[axis->role - PHL_AXIS_X] = axis;
        } else if (axis->place == 0) {
            unnamed[unnamed_count++] = axis;
        }
    }
    for (int slot = 0, next = 0, place = 0; slot < PHL_MAX_AXES; slot++) {
        phl_axis *axis = slots[slot] != NULL ? slots[slot] : unnamed[next++];
        if (axis != NULL) {
            axis->place = place++;
        }
    }
}

static void remark_on_axis(phl_volume *volume, const phl_axis *axis) {
    if (axis->place < 0 || axis->size == 1) {
        return;
    }
    char letter = "xyzw"[axis->place];
    if (axis->role > PHL_AXIS_SERIES) {
        phl_add_once(
            axis->role == PHL_AXIS_LIKELY_CHANNEL ? volume->info.warning : volume->info.note,
            "an axis of length %" PRId64 " is taken as %c; if it holds channels or colours, pick "
            "one with `channel`",
            axis->size, letter);
    } else if (axis->role == PHL_AXIS_TIME) {
        PHL_VOLUME_NOTE(volume, "time is taken as the axis %c", letter);
    }
}

static void remark_on_order(phl_volume *volume, const phl_axes *axes, int dimension) {
    bool moved = false;
    bool shifted = dimension != PHL_MIN(axes->count, PHL_MAX_AXES);
    bool dropped = false;
    uint64_t places = 0;
    for (int i = 0, next = 0; i < axes->count; i++) {
        const phl_axis *axis = &axes->items[i];
        remark_on_axis(volume, axis);
        dropped |= axis->place < 0 && axis->size == 1 && axis->role == PHL_AXIS_UNNAMED;
        moved |= axis->place >= 0 && axis->place != next++;
        shifted |= axis->place >= 0 && axis->place != i;
        places = places * (PHL_MAX_AXES + 1) + (uint64_t)(axis->place + 1);
    }
    if (moved) {
        PHL_VOLUME_NOTE(volume, "the axes are ordered by their names");
    }
    if (dropped) {
        PHL_VOLUME_NOTE(volume, "axes of length 1 are dropped");
    }
    if (shifted) {
        phl_volume_record(volume, PHL_READING_AXES, places);
    }
}

/* The reader's layout has the remaining axes in their stored order, and any picked one that lies
 * within its planes. */
static bool lay_out(phl_volume *volume, phl_axes *axes, phl_array_storage storage, int dimension,
                    phl_pixel_format pixels, phl_error *error) {
    phl_axis_map map = {.dimension = dimension, .plane_count = 1};
    int64_t size[PHL_MAX_AXES];
    int count = 0;
    for (int i = 0; i < axes->count; i++) {
        phl_axis *axis = &axes->items[storage == PHL_STORED_FORTRAN ? axes->count - 1 - i : i];
        bool skips = axis->place < 0 && (axis->size == 1 || storage == PHL_STORED_SLABS);
        bool in_planes = count < 2;
        axis->layout_axis = -1;
        if (skips) {
            continue;
        }
        if (axis->place < 0 && count == 0 && storage != PHL_STORED_PAGES && pixels.channels == 1 &&
            axis->size <= PHL_MOST_CHANNELS) {
            pixels.channels = (int)axis->size;
            pixels.channel = (int)axis->index;
            pixels.is_picked = true;
            continue;
        }
        if (axis->place < 0 && !in_planes) {
            map.first_plane += axis->index * map.plane_count;
        } else if (count == PHL_MAX_AXES) {
            return PHL_REFUSE(error, "the channels lie between four other axes; save one alone");
        } else {
            size[count] = axis->size;
            map.fixed[count] = axis->index;
            map.reorders |= axis->place != count;
            if (axis->place >= 0) {
                map.source[axis->place] = count;
            }
            if (!in_planes) {
                map.plane_steps[count - 2] = map.plane_count;
            }
            axis->layout_axis = count++;
        }
        map.plane_count *= in_planes ? 1 : axis->size;
    }
    if (!phl_volume_set_layout(volume, count, size, pixels, error)) {
        return false;
    }
    volume->map = map;
    return true;
}

bool phl_volume_arrange(phl_volume *volume, phl_axes *axes, phl_array_storage storage,
                        phl_pixel_format pixels, phl_error *error) {
    for (int i = 0; volume->hints.as_stored && i < axes->count; i++) {
        axes->items[i].role = PHL_AXIS_UNNAMED;
    }
    if (!check_sizes(axes, error) || !pick_indices(volume, axes, error)) {
        return false;
    }
    int dimension = drop_single_axes(volume, axes);
    if (dimension < 1 || dimension > PHL_MAX_AXES) {
        return PHL_REFUSE(error, "the array has %d axes; phlin reads 1 to %d%s", dimension,
                          PHL_MAX_AXES,
                          dimension == PHL_MAX_AXES + 1 ? ", or one `channel` of them" : "");
    }
    assign_places(axes);
    remark_on_order(volume, axes, dimension);
    return lay_out(volume, axes, storage, dimension, pixels, error);
}
