#include "study/samples/reading.h"

#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "phlin/segment.h"

/* Cluster file systems keep whole seconds. */
enum { SECONDS_TO_SETTLE = 3 };

static bool volume_hints_for(const phl_settings *settings, phl_volume_hints *hints,
                             phl_error *error) {
    *hints = (phl_volume_hints){.dimension = settings->shape.count,
                                .big_endian = settings->endian == PHL_ENDIAN_BIG,
                                .dataset = settings->dataset};
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        hints->shape[axis] =
            axis < settings->shape.count ? (int64_t)settings->shape.values[axis] : 1;
    }
    return settings->dtype == NULL || phl_type_from_name(settings->dtype, &hints->type) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "dtype: expected uint8, int16, float32 or the like, not '%s'", settings->dtype);
}

bool phl_open_volume(const phl_settings *settings, const char *path, int64_t cache_budget,
                     phl_volume **volume, phl_error *error) {
    phl_volume_hints hints;
    bool ok = volume_hints_for(settings, &hints, error);
    hints.cache_budget = cache_budget;
    return ok && phl_volume_open(path, &hints, volume, error);
}

bool phl_open_registered(const phl_settings *settings, const char *path, const phl_grid *scan,
                         int64_t cache_budget, phl_volume **volume, phl_error *error) {
    phl_volume_hints hints;
    if (!volume_hints_for(settings, &hints, error)) {
        return false;
    }
    hints.cache_budget = cache_budget;
    /* `dataset` and `dtype` describe the scan. A mask often has another name, and only bytes. */
    phl_volume_hints plain = hints;
    plain.dataset = NULL;
    plain.type = PHL_UINT8;
    phl_error second_error;
    if (!phl_volume_open(path, &hints, volume, error) &&
        (error->status != PHL_BAD_INPUT || !phl_volume_open(path, &plain, volume, &second_error))) {
        return false;
    }
    const phl_grid *layout = &phl_volume_describe(*volume)->layout;
    return memcmp(layout->size, scan->size, sizeof scan->size) == 0 ||
           PHL_FAIL(error, PHL_BAD_INPUT, "%s: its size is %s, but its scan's is %s", path,
                    phl_format_size(layout->dimension, layout->size).text,
                    phl_format_size(scan->dimension, scan->size).text);
}

bool phl_read_mask(phl_volume *mask, const int64_t origin[PHL_MAX_AXES],
                   const int64_t size[PHL_MAX_AXES], phl_grid *block, phl_error *error) {
    phl_grid stored = {0};
    int64_t inside;
    phl_segmentation not_zero = {.phase_count = 1, .phases = &(double){0}, .invert = true};
    bool ok = phl_volume_read_block(mask, origin, size, &stored, error) &&
              phl_segment(&stored, NULL, &not_zero, block, &inside, error);
    phl_grid_free(&stored);
    return ok;
}

phl_trajectory_hints phl_trajectory_hints_for(const phl_settings *settings) {
    return (phl_trajectory_hints){.radius_column = settings->radii.word,
                                  .distances = settings->content == PHL_AS_DISTANCES,
                                  .dataset = settings->dataset};
}

/* Coordinates can happen to fill only a triangle, but then their zeros are not those of twin
 * points. */
static bool zeros_mark_twins(const double *matrix, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        int64_t twin = 0;
        while (matrix[i * count + twin] != 0) {
            twin++;
        }
        if (memcmp(matrix + i * count, matrix + twin * count, count * sizeof *matrix) != 0) {
            return false;
        }
    }
    return true;
}

bool phl_looks_like_distances(const phl_settings *settings, const char *path, bool *answer,
                              phl_error *error) {
    *answer = settings->content == PHL_AS_DISTANCES;
    if (settings->content != PHL_AUTO || settings->filtration != PHL_BY_RIPS) {
        return true;
    }
    phl_trajectory_hints hints = {.distances = true, .dataset = settings->dataset};
    phl_trajectory *trajectory = NULL;
    phl_frame frame = {0};
    bool read = phl_trajectory_open(path, &hints, &trajectory, error) &&
                phl_trajectory_read(trajectory, 0, &frame, error);
    /* Three rows of three numbers are more likely points. */
    *answer = read && frame.count > 3 && frame.dimension == frame.count &&
              zeros_mark_twins(frame.coordinates, frame.count);
    phl_frame_free(&frame);
    phl_trajectory_close(trajectory);
    return read || error->status == PHL_BAD_INPUT;
}

phl_content phl_expected_content(const phl_settings *settings) {
    if (settings->content != PHL_AUTO) {
        return settings->content == PHL_AS_IMAGE ? PHL_CONTENT_GRID : PHL_CONTENT_POINTS;
    }
    if (settings->filtration != PHL_AUTO) {
        return settings->filtration <= PHL_BY_DISTANCE ? PHL_CONTENT_GRID : PHL_CONTENT_POINTS;
    }
    if (settings->shape.count > 0 || settings->tile.count > 0 || phl_names_foreground(settings) ||
        settings->mask != NULL || settings->metric != PHL_MANHATTAN ||
        settings->construction != PHL_AUTO || settings->through != PHL_AUTO) {
        return PHL_CONTENT_GRID;
    }
    bool of_points = settings->radii.word || settings->radii.mapping.count > 0 ||
                     settings->cell.count > 0 || settings->squared || !isnan(settings->max_radius);
    return of_points ? PHL_CONTENT_POINTS : PHL_CONTENT_UNKNOWN;
}

void phl_stamp_file(const char *path, phl_digest *stamp, int64_t *bytes, bool *settled) {
    struct stat status = {0};
    *settled =
        stat(path, &status) == 0 && *settled && time(NULL) - status.st_ctime >= SECONDS_TO_SETTLE;
    int64_t marks[] = {status.st_size,         (int64_t)status.st_ino, status.st_mtim.tv_sec,
                       status.st_mtim.tv_nsec, status.st_ctim.tv_sec,  status.st_ctim.tv_nsec};
    *stamp = phl_digest_add(phl_digest_add_text(*stamp, path), marks, sizeof marks);
    *bytes += status.st_size;
}
