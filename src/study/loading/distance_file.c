#include "study/loading/distance_file.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/output_file.h"
#include "base/partial.h"
#include "cubical/distance/signed_distance.h"
#include "runtime/stop.h"

/* Clients of NFS write whole pages back, so no two ranks may write to one page. */
enum { LARGEST_PAGE = 1 << 16, PAGE_COLUMNS = LARGEST_PAGE / sizeof(double) };
enum { BLOCK_VOXELS = 1 << 23, WIDTH = sizeof(double) };

typedef struct writing {
    phl_distance_file *file;
    const phl_comm *comm;
    const phl_cubical_options *options;
    const phl_phase_reader *reader;
    int sides; /* as in phl_sweeps; the second follows the first in the file */
    int64_t columns, slices;
} writing;

static int64_t round_up(int64_t number, int64_t unit) {
    return (number + unit - 1) / unit * unit;
}

int64_t phl_distance_file_size(const phl_grid *whole, bool masked) {
    return (1 + masked) * WIDTH * phl_grid_voxel_count(whole);
}

/* Slices start a bundle of lines at every multiple of this. */
static int64_t slice_unit(const phl_grid *whole) {
    int64_t unit = 1;
    for (int axis = 0; axis < whole->dimension - 1; axis++) {
        while (unit * (phl_slice_voxels(whole) / whole->size[axis]) % PHL_BUNDLED_LINES != 0) {
            unit *= 2;
        }
    }
    return unit;
}

static int64_t slices_at_once(const phl_grid *whole, int64_t most_slices) {
    int64_t count = PHL_MIN(most_slices, BLOCK_VOXELS / phl_slice_voxels(whole));
    return round_up(PHL_MAX(count, 1), slice_unit(whole));
}

static int64_t columns_at_once(const phl_grid *whole) {
    return round_up(BLOCK_VOXELS / phl_grid_slices(whole) + 1, PHL_BUNDLED_LINES);
}

int64_t phl_distance_file_memory(const phl_grid *whole, bool masked, int64_t most_slices) {
    int64_t columns = phl_slice_voxels(whole);
    int64_t part = slices_at_once(whole, most_slices) * columns;
    int64_t block = PHL_MIN(columns_at_once(whole), columns) * phl_grid_slices(whole);
    return (1 + masked) * WIDTH * PHL_MAX(part, block);
}

/* Moves a piece of each of `slices` slices. */
static bool transfer(const phl_distance_file *file, bool writes, int64_t slice, int64_t slices,
                     int64_t column, int64_t columns, void *values, phl_error *error) {
    int64_t size = columns * WIDTH;
    for (int64_t done = 0; done < slices * size;) {
        int64_t offset = (slice + done / size) * file->pitch + column * WIDTH + done % size;
        char *bytes = (char *)values + done;
        errno = 0;
        ssize_t count = writes ? pwrite(file->descriptor, bytes, size - done % size, offset)
                               : pread(file->descriptor, bytes, size - done % size, offset);
        if (count <= 0 && errno != EINTR) {
            errno = errno == 0 ? EIO : errno;
            return writes ? phl_write_failed(file->path, error)
                          : phl_read_failed(file->path, error);
        }
        done += PHL_MAX(count, 0);
    }
    return true;
}

static phl_distance_map map_of(const writing *work) {
    return (phl_distance_map){.simd = phl_cpu_simd(),
                              .threads = PHL_MAX(work->options->threads, 1)};
}

static bool measure_slices(const writing *work, int64_t first, int64_t count, phl_error *error) {
    const phl_grid *whole = &work->file->whole;
    phl_distance_map map = map_of(work);
    phl_sides sides;
    bool ok = phl_create_slices(&map.grid, whole, count, PHL_FLOAT64, error) &&
              work->reader->read(work->reader->context, first, count, &sides, error);
    for (int side = 0; ok && side < work->sides; side++) {
        sides.masked_is_inside = side == 1;
        ok = phl_measure_axes(whole, work->options, whole->dimension - 1, sides, &map, error) &&
             transfer(work->file, true, side * work->slices + first, count, 0, work->columns,
                      map.grid.values, error);
    }
    phl_grid_free(&map.grid);
    return ok;
}

static bool measure_columns(const writing *work, int64_t first, int64_t count, phl_error *error) {
    const phl_grid *whole = &work->file->whole;
    phl_axis_pass pass = phl_pass_along(whole, work->options, whole->dimension - 1);
    pass.axis = 1;
    phl_distance_map maps[2] = {map_of(work), map_of(work)};
    bool ok = true;
    for (int side = 0; ok && side < work->sides; side++) {
        phl_grid *block = &maps[side].grid;
        ok = phl_grid_create(block, 2, (int64_t[]){count, work->slices}, PHL_FLOAT64, error) &&
             transfer(work->file, false, side * work->slices, work->slices, first, count,
                      block->values, error) &&
             (work->slices == 1 || phl_distance_pass(&maps[side], &pass, error));
    }
    if (ok && work->sides > 1) {
        phl_take_depths(&maps[0], maps[1].grid.values);
    }
    ok =
        ok && transfer(work->file, true, 0, work->slices, first, count, maps[0].grid.values, error);
    phl_grid_free(&maps[0].grid);
    phl_grid_free(&maps[1].grid);
    return ok;
}

/* Shares out `count` items in whole units, and takes this rank's a step at a time. */
static bool measure_share(const writing *work, int64_t count, int64_t unit, int64_t step,
                          bool (*measure)(const writing *, int64_t, int64_t, phl_error *),
                          phl_error *error) {
    const phl_comm *comm = work->comm;
    int64_t units = round_up(count, unit) / unit;
    int64_t end = PHL_MIN(phl_share_start(units, comm->rank + 1, comm->size) * unit, count);
    bool ok = true;
    for (int64_t first = phl_share_start(units, comm->rank, comm->size) * unit; ok && first < end;
         first += step) {
        ok = phl_may_continue(0, error) && measure(work, first, PHL_MIN(step, end - first), error);
    }
    return ok;
}

static bool open_file(phl_distance_file *file, int flags, phl_error *error) {
    file->descriptor = open(file->path, O_RDWR | O_CLOEXEC | flags, 0666);
    file->is_open = file->descriptor >= 0;
    return file->is_open || phl_write_failed(file->path, error);
}

/* Other hosts are sure to see what was written only if they open the file after it was closed. */
static bool hand_over(phl_distance_file *file, const phl_comm *comm, phl_error *error) {
    if (comm->size == 1) {
        return true;
    }
    bool ok = true;
    if (file->is_open) {
        ok = phl_sync(file->descriptor) || phl_write_failed(file->path, error);
        ok = (close(file->descriptor) == 0 || (ok && phl_write_failed(file->path, error))) && ok;
        file->is_open = false;
    }
    return phl_comm_barrier(comm, ok, error) && open_file(file, 0, error);
}

static bool create_file(phl_distance_file *file, int64_t size, phl_error *error) {
    if (!open_file(file, O_CREAT | O_EXCL, error)) {
        return false;
    }
    file->removes = true;
    /* A full disk then shows before any work is done. Not every file system can claim space. */
    return fallocate(file->descriptor, 0, 0, size) == 0 ||
           (errno != ENOSPC && errno != EDQUOT && ftruncate(file->descriptor, size) == 0) ||
           phl_write_failed(file->path, error);
}

bool phl_write_distances(phl_distance_file *file, const phl_comm *comm, const char *folder,
                         const phl_grid *whole, const phl_cubical_options *options, bool masked,
                         const phl_phase_reader *reader, phl_error *error) {
    writing work = {
        file, comm, options, reader, 1 + masked, phl_slice_voxels(whole), phl_grid_slices(whole)};
    *file = (phl_distance_file){
        .whole = *whole,
        .pitch = round_up(work.columns * WIDTH, comm->size > 1 ? LARGEST_PAGE : 1)};
    char *name = phl_format(error, "%s/%s", folder, PHL_DISTANCE_FILE);
    file->path = name != NULL ? phl_shared_partial_path(comm, name, error) : NULL;
    free(name);
    return file->path != NULL &&
           (comm->rank != 0 || create_file(file, work.sides * work.slices * file->pitch, error)) &&
           hand_over(file, comm, error) &&
           measure_share(&work, work.slices, slice_unit(whole),
                         slices_at_once(whole, reader->most_slices), measure_slices, error) &&
           hand_over(file, comm, error) &&
           measure_share(&work, work.columns, PAGE_COLUMNS, columns_at_once(whole), measure_columns,
                         error) &&
           hand_over(file, comm, error);
}

bool phl_read_distances(const phl_distance_file *file, int64_t first, int64_t count, double *values,
                        phl_error *error) {
    int64_t columns = phl_slice_voxels(&file->whole);
    bool ok = true;
    for (int64_t i = 0; ok && i < count; i++) {
        ok = transfer(file, false, (first + i) % phl_grid_slices(&file->whole), 1, 0, columns,
                      values + i * columns, error);
    }
    return ok;
}

void phl_distance_file_close(phl_distance_file *file) {
    if (file->is_open) {
        close(file->descriptor);
    }
    if (file->removes) {
        unlink(file->path);
    }
    free(file->path);
    *file = (phl_distance_file){0};
}
