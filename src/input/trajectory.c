#include "input/trajectory.h"

#include <math.h>

#include "input/format_table.h"
#include "input/points/coordinate_columns.h"
#include "input/points/distance_matrix.h"
#include "input/points/held_atoms.h"
#include "input/volume/held_array.h"

struct phl_trajectory {
    phl_known_file known;
    phl_trajectory_hints hints; /* without `dataset` and `opened` once it is open */
    int64_t frame_count;
    phl_volume *array; /* NULL for text */
    phl_lines lines;
    /* Opened when a frame needs an earlier header. Going back in gzipped text is slow. */
    phl_lines header_lines;
    const phl_file_format *format;
    phl_file_style style;
    phl_trajectory_outline outline;
    phl_frame_start *frames; /* NULL where the hints gave them */
    int64_t frame_capacity;
    phl_file file; /* it comes last, for phl_allocate_with_file */
};

bool phl_open_point_array(const phl_file *file, const char *path, const phl_trajectory_hints *hints,
                          phl_volume **array, phl_error *error) {
    return phl_volume_create(
        path, &(phl_volume_hints){.dataset = hints->dataset, .opened = file, .as_stored = true},
        phl_open_by_format, array, error);
}

/* Points in .npy and HDF5 arrays: points × coordinates, or frames × points × coordinates. */

static bool copy_points(const phl_grid *rows, int64_t width, phl_frame_builder *builder,
                        phl_error *error) {
    phl_frame *frame = &builder->frame;
    int64_t count = phl_grid_voxel_count(rows) / width;
    if (!PHL_RESERVE(frame->coordinates, builder->coordinate_capacity, count * frame->dimension,
                     error)) {
        return false;
    }
    for (int64_t row = 0; row < count; row++) {
        frame->count++;
        for (int64_t column = 0; column < width; column++) {
            int64_t at = row * width + column;
            double value =
                rows->type == PHL_FLOAT64 ? ((double *)rows->values)[at] : phl_grid_value(rows, at);
            if (!isfinite(value)) {
                return PHL_REFUSE(error, "%s in row %" PRId64 ", column %" PRId64 " (from 0)",
                                  isnan(value) ? "NaN" : "infinity", row, column);
            }
            if (column < frame->dimension) {
                frame->coordinates[row * frame->dimension + column] = value;
            } else if (!phl_set_radius(builder, value, error)) {
                return false;
            }
        }
    }
    return true;
}

static bool read_array_frame(phl_volume *array, int64_t index, phl_frame_builder *builder,
                             phl_error *error) {
    const phl_grid *layout = &phl_volume_describe(array)->layout;
    const phl_trajectory_hints *hints = builder->hints;
    const phl_held_array *held = array->file.held;
    int64_t width = layout->dimension == 1 ? 1 : layout->size[0];
    int64_t dimension = width - (hints->radius_column && !hints->distances);
    if (layout->dimension > 3 || dimension < 1 || dimension > INT32_MAX) {
        return PHL_REFUSE(error, "an array of %s values is no table of points%s",
                          phl_describe_shape(layout).text,
                          hints->radius_column ? " with radii" : "");
    }
    int64_t count = layout->size[0] * layout->size[1] / width;
    if (hints->distances && !phl_check_square(count, width, error)) {
        return false;
    }
    builder->frame.dimension = (int)dimension;
    phl_box box = {.origin = {0, 0, index}, .size = {layout->size[0], layout->size[1], 1, 1}};
    phl_grid rows = {0};
    bool ok = phl_grid_create(&rows, 2, box.size, layout->type, error) &&
              phl_volume_fill(array, &box, rows.values, error) &&
              copy_points(&rows, width, builder, error) &&
              (hints->distances ? phl_complete_distances(&builder->frame, error)
               : held != NULL && held->atoms != NULL
                   ? phl_describe_held_atoms(held->atoms, builder, error)
                   : phl_pick_coordinates(&builder->frame, false, error));
    phl_grid_free(&rows);
    return ok;
}

static bool find_frames(phl_trajectory *trajectory, phl_error *error) {
    phl_lines *lines = &trajectory->lines;
    const phl_file_format *format = trajectory->format;
    phl_trajectory_outline *whole = &trajectory->outline;
    if (format->find_style != NULL &&
        !format->find_style(lines, &trajectory->hints, &trajectory->style, error)) {
        return false;
    }
    if (trajectory->hints.starts != NULL) {
        trajectory->frame_count = trajectory->hints.frame_count;
        return true;
    }
    lines->at = (phl_text_position){0};
    bool steps_advance = false; /* somewhere; snapshots that were joined may all have one step */
    phl_frame_outline before = {0};
    phl_text_position header = {.offset = -1};
    for (bool more = true; more;) {
        if (!PHL_RESERVE(trajectory->frames, trajectory->frame_capacity,
                         trajectory->frame_count + 1, error)) {
            return false;
        }
        phl_frame_start *entry = &trajectory->frames[trajectory->frame_count++];
        phl_frame_outline outline = {0};
        entry->position = lines->at;
        entry->header = header;
        more = format->skip_frame != NULL && format->skip_frame(lines, &outline);
        header = outline.passed_header ? outline.next_header : header;
        bool timed = before.has_step && outline.has_step;
        entry->steps_back = timed && outline.step <= before.step;
        steps_advance |= timed && outline.step > before.step;
        whole->counts_vary |= trajectory->frame_count > 1 && outline.rows != before.rows;
        whole->all_axes_open |= outline.open_axes == 3;
        whole->some_axes_open |= outline.open_axes % 3 != 0;
        before = outline;
    }
    for (int64_t i = 0; i < trajectory->frame_count; i++) {
        trajectory->frames[i].steps_back &= steps_advance;
    }
    return true;
}

static bool open_text(phl_trajectory *trajectory, phl_error *error) {
    phl_lines *lines = &trajectory->lines;
    phl_lines_open(lines, &trajectory->file);
    if (trajectory->format == &phl_table_format) {
        trajectory->format = phl_identify_text_format(lines, trajectory->known.path);
    }
    bool ok = !trajectory->hints.distances || (trajectory->format->holds & PHL_HOLDS_DISTANCES) ||
              PHL_REFUSE(error, "the file holds points, not a distance matrix");
    return phl_lines_check(lines, ok && find_frames(trajectory, error), error);
}

static bool open_format(phl_trajectory *trajectory, phl_error *error) {
    phl_file *file = &trajectory->file;
    const char *path = trajectory->known.path;
    bool identified =
        phl_file_open_input(file, path, trajectory->hints.opened, error) &&
        (!file->is_folder || PHL_REFUSE(error, "this is a folder, not a file of points")) &&
        phl_identify_format(file, path, false, &trajectory->format, error);
    if (!identified) {
        return false;
    }
    trajectory->known.state = file->state;
    if (trajectory->format->read_frame != NULL) {
        return open_text(trajectory, error);
    }
    if (trajectory->format->holds == PHL_HOLDS_DISTANCES && !trajectory->hints.distances) {
        return PHL_REFUSE(error, "the file holds a distance matrix, not points");
    }
    if (trajectory->format->holds == PHL_HOLDS_IMAGE) {
        return PHL_REFUSE(error, "the file holds an image, not points");
    }
    if (!phl_open_point_array(file, path, &trajectory->hints, &trajectory->array, error)) {
        return false;
    }
    trajectory->frame_count = phl_volume_describe(trajectory->array)->layout.size[2];
    return true;
}

bool phl_trajectory_open(const char *path, const phl_trajectory_hints *hints,
                         phl_trajectory **trajectory, phl_error *error) {
    phl_trajectory *made = phl_allocate_with_file(sizeof *made, error);
    *trajectory = NULL;
    if (made == NULL) {
        return PHL_FAIL_IN(error, "%s", path);
    }
    if (hints != NULL) {
        made->hints = *hints;
    }
    if ((made->known.path = phl_copy_string(path, error)) == NULL || !open_format(made, error)) {
        phl_trajectory_close(made);
        return PHL_FAIL_IN(error, "%s", path);
    }
    made->hints.dataset = NULL;
    made->hints.opened = NULL;
    *trajectory = made;
    return true;
}

int64_t phl_trajectory_frame_count(const phl_trajectory *trajectory) {
    return trajectory->frame_count;
}

const phl_frame_start *phl_trajectory_starts(const phl_trajectory *trajectory) {
    return trajectory->frames != NULL ? trajectory->frames : trajectory->hints.starts;
}

phl_trajectory_outline phl_trajectory_describe(const phl_trajectory *trajectory) {
    return trajectory->outline;
}

phl_file_list phl_trajectory_files(const phl_trajectory *trajectory) {
    return trajectory->array != NULL ? phl_volume_files(trajectory->array)
                                     : (phl_file_list){&trajectory->known, 1};
}

/* Scaling can overflow what was finite in the file. */
static bool check_frame(const phl_frame *frame, const phl_trajectory_hints *hints,
                        phl_error *error) {
    bool finite = true;
    for (int64_t i = 0; i < frame->count * frame->dimension; i++) {
        finite &= isfinite(frame->coordinates[i]) != 0;
    }
    for (int i = 0; i < 9; i++) {
        finite &= isfinite(frame->cell[i / 3][i % 3]) != 0;
    }
    if (!finite) {
        return PHL_REFUSE(error, "the cell, or a position scaled by it, is not finite");
    }
    return !hints->radius_column || hints->distances || frame->count == 0 || frame->radii != NULL ||
           PHL_REFUSE(error, "the file has no column of radii");
}

static bool read_frame(phl_trajectory *trajectory, int64_t index, phl_frame_builder *builder,
                       phl_error *error) {
    if (index < 0 || index >= trajectory->frame_count) {
        return PHL_REFUSE(error, "the file has only %" PRId64 " frame%s", trajectory->frame_count,
                          trajectory->frame_count == 1 ? "" : "s");
    }
    if (trajectory->array != NULL) {
        return read_array_frame(trajectory->array, index, builder, error);
    }
    const phl_frame_start *start = &phl_trajectory_starts(trajectory)[index];
    trajectory->lines.at = start->position;
    if (start->header.offset >= 0) {
        builder->header = &trajectory->header_lines;
        if (builder->header->file == NULL) {
            phl_lines_open(builder->header, &trajectory->file);
        }
        builder->header->at = start->header;
    }
    if (start->steps_back) {
        PHL_ADD_WARNING(&builder->frame,
                        "its time step is not after that of the frame before, as where a run was "
                        "restarted; frames may repeat, so list the wanted ones in a column frame");
    }
    bool read = trajectory->hints.distances ? phl_read_distance_table(builder, error)
                                            : trajectory->format->read_frame(builder, error);
    read = phl_lines_check(&trajectory->header_lines, read, error);
    read = phl_lines_check(&trajectory->lines, read, error);
    return phl_check_unchanged(&trajectory->known, error) && read &&
           check_frame(&builder->frame, &trajectory->hints, error);
}

bool phl_trajectory_read(phl_trajectory *trajectory, int64_t index, phl_frame *frame,
                         phl_error *error) {
    phl_frame_builder builder = {.path = trajectory->known.path,
                                 .index = index,
                                 .lines = &trajectory->lines,
                                 .hints = &trajectory->hints,
                                 .style = &trajectory->style};
    bool ok = read_frame(trajectory, index, &builder, error);
    free(builder.words.items);
    *frame = builder.frame;
    if (ok) {
        return true;
    }
    phl_frame_free(frame);
    if (trajectory->frame_count > 1 || index != 0) {
        phl_error_prefix(error, "frame %" PRId64, index);
    }
    return PHL_FAIL_IN(error, "%s", trajectory->known.path);
}

void phl_trajectory_close(phl_trajectory *trajectory) {
    if (trajectory == NULL) {
        return;
    }
    phl_error ignored;
    phl_lines_close(&trajectory->lines, true, &ignored);
    phl_lines_close(&trajectory->header_lines, true, &ignored);
    phl_volume_close(trajectory->array);
    phl_file_close(&trajectory->file);
    free(trajectory->frames);
    free(trajectory->known.path);
    free(trajectory);
}
