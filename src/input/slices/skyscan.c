#include "input/slices/skyscan.h"

#include <ctype.h>

#include "base/path.h"
#include "input/text/number.h"

static phl_span without_last(phl_span text, const char *letters) {
    while (text.length > 0 && strchr(letters, text.start[text.length - 1]) != NULL) {
        text.length--;
    }
    return text;
}

static bool ends_in(phl_span text, const char *end) {
    int64_t rest = text.length - (int64_t)strlen(end);
    return rest >= 0 && phl_span_is(phl_span_from(text, rest), end);
}

static phl_span stem_of(const char *name) {
    const char *dot = strrchr(name, '.');
    return dot != NULL ? (phl_span){name, dot - name} : phl_span_of(name);
}

/* What precedes the running number. */
static phl_span prefix_of(const char *name) {
    return without_last(stem_of(name), "0123456789");
}

static double number_of(const char *name) {
    double number;
    return phl_parse_number(phl_span_from(stem_of(name), prefix_of(name).length), &number) ? number
                                                                                           : 0;
}

/* The InstaRecon engine writes NAME_IR_rec. */
phl_span phl_skyscan_name(const char *file_name) {
    phl_span prefix = prefix_of(file_name);
    phl_span name = without_last(prefix, "_");
    if (prefix.length == stem_of(file_name).length || !ends_in(name, "_rec")) {
        return (phl_span){0};
    }
    name.length -= ends_in(name, "_IR_rec") ? 7 : 4;
    return without_last(name, "_");
}

phl_by_product phl_skyscan_by_product(const char *file_name, phl_span name) {
    phl_span stem = stem_of(file_name);
    if (stem.length < name.length || memcmp(file_name, name.start, (size_t)name.length) != 0 ||
        phl_skyscan_name(file_name).start != NULL) {
        return PHL_NO_BY_PRODUCT;
    }
    phl_by_product kind =
        phl_name_ends_in(file_name, "tif|tiff") ? PHL_PROJECTION : PHL_NO_BY_PRODUCT;
    for (int64_t at = name.length; at < stem.length; at++) {
        phl_span word = {file_name + at, 0};
        for (; at < stem.length && isalpha((uint8_t)file_name[at]); at++) {
            word.length++;
        }
        if (phl_span_is(word, "spr|pp|prev|preview|arc")) {
            kind = PHL_PREVIEW;
        } else if (phl_span_is(word, "rec|ir")) {
            kind = PHL_NO_BY_PRODUCT;
        } else if (word.length > 0) {
            return PHL_NO_BY_PRODUCT;
        }
    }
    return kind;
}

/* Numbers that the log lacks are 0. */
typedef struct scan_log {
    bool has_acquisition;
    double pixel_size, step, undersampling, width, height;
} scan_log;

/* Other sections have the sizes of the camera's pixels and the projections'. */
static void read_entry(phl_span line, scan_log *log) {
    phl_span before = phl_span_before(line, "=");
    phl_span key = phl_span_trim(before);
    double *entry = phl_span_is(key, "Pixel Size (um)")                ? &log->pixel_size
                    : phl_span_is(key, "Section to Section Step")      ? &log->step
                    : phl_span_is(key, "Undersampling factor")         ? &log->undersampling
                    : phl_span_is(key, "Result Image Width (pixels)")  ? &log->width
                    : phl_span_is(key, "Result Image Height (pixels)") ? &log->height
                                                                       : NULL;
    double value;
    if (entry != NULL && before.length < line.length &&
        phl_parse_either_mark(phl_span_trim(phl_span_from(line, before.length + 1)), &value) &&
        value > 0) {
        *entry = value;
    }
}

static bool read_log(const char *path, scan_log *log, phl_error *error) {
    phl_file file = {0};
    bool ok = phl_file_open(&file, path, error);
    if (ok) {
        phl_lines lines;
        phl_lines_open(&lines, &file);
        bool is_wanted = false;
        for (phl_span line; phl_lines_next(&lines, &line);) {
            line = phl_span_trim(line);
            if (phl_span_starts(line, "[")) {
                is_wanted = phl_span_is(line, "[Reconstruction]");
                log->has_acquisition |= phl_span_is(line, "[Acquisition]");
            } else if (is_wanted) {
                read_entry(line, log);
            }
        }
        ok = phl_lines_close(&lines, true, error);
    }
    phl_file_close(&file);
    return ok;
}

/* `path` stays NULL where there is no log. */
static bool find_log(const phl_volume *volume, phl_span prefix, char **path, phl_error *error) {
    for (int attempt = 0; attempt < 4; attempt++) {
        phl_span stem = attempt % 2 ? without_last(prefix, "_") : prefix;
        *path = phl_format(error, "%s/%.*s.%s", volume->files[0].path, (int)stem.length, stem.start,
                           attempt < 2 ? "log" : "LOG");
        if (*path == NULL || phl_path_exists(*path)) {
            return *path != NULL;
        }
        free(*path);
    }
    *path = NULL;
    return true;
}

/* The names count sections, so they also show where only every n-th slice was kept. */
static double section_step(const phl_volume *volume, const scan_log *log) {
    double least = 0;
    for (int64_t i = 2; i < volume->file_count; i++) {
        double rise = number_of(phl_path_name(volume->files[i].path)) -
                      number_of(phl_path_name(volume->files[i - 1].path));
        least = rise > 0 && (least == 0 || rise < least) ? rise : least;
    }
    return PHL_MAX(PHL_MAX(least, log->step), 1);
}

static void set_spacing(phl_volume *volume, const scan_log *log, const char *name) {
    double step = section_step(volume, log);
    if (step > 1 && log->undersampling > 1) {
        step = PHL_MAX(step / log->undersampling, 1);
        PHL_VOLUME_WARN(volume,
                        "the reconstruction is undersampled and skips sections, so its slices are "
                        "taken to be %g um apart; if they are not, give `spacing` as numbers",
                        step * log->pixel_size);
    }
    for (int axis = 0; axis < 3; axis++) {
        phl_volume_set_spacing(volume, axis, log->pixel_size * (axis == 2 ? step : 1),
                               phl_span_of("um"));
    }
    volume->info.spacing_is_external = true;
    const int64_t *size = volume->layout.size;
    if (log->width > 0 && log->height > 0 &&
        (log->width != (double)size[0] || log->height != (double)size[1])) {
        PHL_VOLUME_WARN(volume,
                        "'%.60s' describes slices of %g x %g pixels; if these were resized, its "
                        "voxel size does not hold, so give `spacing` as numbers",
                        name, log->width, log->height);
    }
}

bool phl_read_skyscan_log(phl_volume *volume, phl_error *error) {
    phl_span prefix = prefix_of(phl_path_name(volume->files[1].path));
    char *path;
    if (!find_log(volume, prefix, &path, error)) {
        return false;
    }
    if (path == NULL) {
        return true;
    }
    scan_log log = {0};
    bool is_read = read_log(path, &log, error);
    bool is_reconstructed = phl_span_find(prefix, "_rec") >= 0;
    if (!is_read) {
        PHL_VOLUME_NOTE(volume, "'%.60s' cannot be read, and gives no pixel size: %.200s",
                        phl_path_name(path), error->message);
    } else if (log.has_acquisition && !is_reconstructed &&
               phl_name_ends_in(volume->files[1].path, "tif|tiff")) {
        PHL_VOLUME_WARN(volume,
                        "to judge by '%.60s', these are a scanner's projections and not slices; "
                        "name the folder of the reconstruction",
                        phl_path_name(path));
    } else if (log.pixel_size > 0 && volume->info.spacing[0] == 0) {
        set_spacing(volume, &log, phl_path_name(path));
    } else if (is_reconstructed && log.pixel_size == 0) {
        PHL_VOLUME_NOTE(volume, "'%.60s' gives no pixel size for the reconstruction",
                        phl_path_name(path));
    }
    free(path);
    /* A faulty log does not keep the slices from being read. */
    return is_read || error->status == PHL_BAD_INPUT;
}
