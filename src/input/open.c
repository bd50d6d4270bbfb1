#include "input/open.h"

#include "input/format_table.h"
#include "input/points/coordinate_columns.h"
#include "input/slices/folder.h"
#include "input/zarr/zarr.h"

enum { TALL = 4 };

/* Points come in two or three columns, or in a tall or very wide table of measured values. */
static bool has_point_shape(int64_t columns, int64_t rows, bool whole_numbers) {
    bool tall = columns > 3 && columns <= PHL_MOST_GUESSED_COORDINATES && rows >= TALL * columns;
    return columns == 2 || columns == 3 ||
           (!whole_numbers && (tall || phl_has_points_in_columns(columns, rows)));
}

static bool judge_array(const phl_file *file, const char *path, const phl_trajectory_hints *hints,
                        phl_content *content, phl_error *error) {
    phl_volume *array;
    if (!phl_open_point_array(file, path, hints, &array, error)) {
        return false;
    }
    phl_grid layout = phl_volume_describe(array)->layout;
    phl_volume_close(array);
    bool whole_numbers = layout.type != PHL_FLOAT32 && layout.type != PHL_FLOAT64;
    bool like_pixels =
        whole_numbers && (phl_type_size(layout.type) <= 2 || layout.size[0] == layout.size[1]);
    bool points = layout.dimension == 2 && !like_pixels &&
                  has_point_shape(layout.size[0], layout.size[1], whole_numbers);
    *content = points ? PHL_CONTENT_POINTS : PHL_CONTENT_GRID;
    return true;
}

static bool judge_table(phl_lines *lines, phl_content *content, phl_error *error) {
    phl_table table;
    bool ok = phl_table_open(&table, lines, error);
    bool points =
        ok && (phl_find_axis_columns(&table).count > 0 ||
               has_point_shape(table.number_columns, table.preview_rows, table.whole_numbers));
    *content = points ? PHL_CONTENT_POINTS : PHL_CONTENT_GRID;
    phl_table_close(&table);
    return ok;
}

/* A table named .xyz holds points whatever the settings suggest, unless it starts like a list of
 * voxels: x, y, z and a value, and one step along an axis from the first row to the second. */
static bool judge_xyz_table(phl_lines *lines, phl_content *content, phl_error *error) {
    phl_table table;
    double rows[2][4] = {{0}};
    bool ok = phl_table_open(&table, lines, error);
    for (int i = 0; ok && i < 2 && table.number_columns == 4 && table.preview_rows > 1; i++) {
        ok = phl_table_next(&table, error) && (table.row.count > 0 || phl_refuse_changed(error)) &&
             phl_table_numbers(&table, false, rows[i], error);
    }
    phl_table_close(&table);
    int steps =
        (rows[0][0] != rows[1][0]) + (rows[0][1] != rows[1][1]) + (rows[0][2] != rows[1][2]);
    *content = ok && steps == 1 ? PHL_CONTENT_GRID : PHL_CONTENT_POINTS;
    return ok;
}

static bool judge_text(phl_file *file, const char *path, phl_content *content, phl_error *error) {
    phl_lines lines;
    bool expects_grid = *content == PHL_CONTENT_GRID;
    phl_lines_open(&lines, file);
    const phl_file_format *format = phl_identify_text_format(&lines, path);
    bool ok = true;
    if (format == &phl_xyz_table_format && expects_grid) {
        ok = judge_xyz_table(&lines, content, error);
    } else if (format != &phl_table_format) {
        *content = PHL_CONTENT_POINTS;
    } else if (*content == PHL_CONTENT_UNKNOWN) {
        ok = judge_table(&lines, content, error);
    }
    /* What is not text may be raw voxels; the volume reader, which knows `shape`, will tell. */
    return phl_lines_close(&lines, ok, error) ||
           (expects_grid && ok && error->status == PHL_BAD_INPUT);
}

static bool judge_file(phl_file *file, const char *path, const phl_trajectory_hints *hints,
                       phl_content *content, phl_error *error) {
    if (file->is_folder) {
        *content = PHL_CONTENT_GRID;
        return true;
    }
    const phl_file_format *format;
    if (!phl_identify_format(file, path, false, &format, error)) {
        /* With `shape` and `offset`, the volume reader takes any file as raw. */
        return *content == PHL_CONTENT_GRID && error->status == PHL_BAD_INPUT;
    }
    if (format == &phl_table_format) {
        return judge_text(file, path, content, error);
    }
    if (format->holds == PHL_HOLDS_ANY) {
        return *content != PHL_CONTENT_UNKNOWN || judge_array(file, path, hints, content, error);
    }
    *content = format->holds == PHL_HOLDS_IMAGE ? PHL_CONTENT_GRID : PHL_CONTENT_POINTS;
    return true;
}

bool phl_detect_content(const char *path, const phl_trajectory_hints *hints, phl_content preferred,
                        phl_content *content, phl_error *error) {
    hints = hints != NULL ? hints : &(const phl_trajectory_hints){0};
    *content = preferred;
    if (preferred == PHL_CONTENT_UNKNOWN && (hints->radius_column || hints->distances)) {
        *content = PHL_CONTENT_POINTS;
    }
    phl_file file;
    bool ok = phl_file_open_input(&file, path, hints->opened, error) &&
              judge_file(&file, path, hints, content, error);
    phl_file_close(&file);
    return ok || PHL_FAIL_IN(error, "%s", path);
}

static bool open_file_or_folder(phl_volume *volume, phl_error *error) {
    if (volume->file.is_folder && phl_is_zarr_store(volume->files[0].path)) {
        return phl_open_zarr(volume, error);
    }
    return volume->file.is_folder ? phl_open_folder(volume, error)
                                  : phl_open_by_format(volume, error);
}

bool phl_volume_open(const char *path, const phl_volume_hints *hints, phl_volume **volume,
                     phl_error *error) {
    return phl_volume_create(path, hints, open_file_or_folder, volume, error) ||
           PHL_FAIL_IN(error, "%s", path);
}
