#include "input/zarr/chunk_files.h"

#include <dirent.h>
#include <errno.h>

#include "base/path.h"
#include "base/sort.h"
#include "input/volume/byte_order.h"

enum { LARGEST_ENCODED = PHL_LARGEST_ZARR_CHUNK + (40 << 20) };

typedef struct listing {
    const phl_zarr_array *array;
    const phl_axes *axes;
    phl_chunk_files *files;
    phl_error *error;
} listing;

/* As much of a chunk's key as has been read. */
typedef struct partial_key {
    bool needs_c;
    int axes_left;
    int64_t number;
} partial_key;

static int64_t files_along(const phl_zarr_axis *axis) {
    return (phl_chunks_along(axis) - 1) / axis->chunks_a_file + 1;
}

/* False for other files, for chunks that a smaller shape has left behind, and for other channels.
 * Both separators are taken, because older stores do not say that they are nested. */
static bool extend_key(const listing *state, const char *name, partial_key *key) {
    for (char *end;; name = end + 1) {
        int64_t index = strtoll(name, &end, 10);
        if (key->needs_c) {
            key->needs_c = false;
            if (name[0] != 'c') {
                return false;
            }
            end = (char *)name + 1;
        } else {
            if (key->axes_left == 0 || !phl_is_digit(*name) || (*name == '0' && end > name + 1)) {
                return false;
            }
            const phl_zarr_axis *axis = &state->array->axes[--key->axes_left];
            const phl_axis *use = &state->axes->items[key->axes_left];
            if (index >= files_along(axis) ||
                (use->layout_axis < 0 && index != use->index / axis->chunk / axis->chunks_a_file)) {
                return false;
            }
            key->number = key->number * files_along(axis) + index;
        }
        if (*end != '.') {
            return *end == '\0';
        }
    }
}

static bool refuse_unlisted(const char *folder, phl_error *error) {
    return PHL_FAIL(error, errno == ENOMEM ? PHL_NO_MEMORY : PHL_BAD_INPUT, "cannot list %s: %s",
                    folder, strerror(errno));
}

/* Lists folders and not the grid, which may be vast and nearly empty. */
/* NOLINTNEXTLINE(misc-no-recursion): each level takes a part of the key */
static bool list_folder(const listing *state, const char *path, partial_key start) {
    phl_chunk_files *files = state->files;
    DIR *folder = opendir(path);
    if (folder == NULL) {
        return refuse_unlisted(path, state->error);
    }
    bool ok = true;
    for (struct dirent *entry; ok && (errno = 0, entry = readdir(folder)) != NULL;) {
        partial_key key = start;
        if (!extend_key(state, entry->d_name, &key)) {
            continue;
        }
        char *member = phl_path_join(path, entry->d_name, state->error);
        ok = member != NULL && (key.axes_left > 0 ? list_folder(state, member, key)
                                                  : PHL_RESERVE(files->items, files->capacity,
                                                                files->count + 1, state->error));
        if (ok && key.axes_left == 0) {
            files->items[files->count++] = (phl_chunk_file){.number = key.number, .path = member};
        } else {
            free(member);
        }
    }
    ok = ok && (errno == 0 || refuse_unlisted(path, state->error));
    closedir(folder);
    return ok;
}

static int by_number(const void *one, const void *other) {
    int64_t a = ((const phl_chunk_file *)one)->number;
    int64_t b = ((const phl_chunk_file *)other)->number;
    return PHL_COMPARE(a, b);
}

/* Writers leave out the chunks that hold only the fill value, and so does a copy that failed. */
static void remark_on_absent(phl_volume *volume, const listing *state) {
    int64_t expected = 1;
    for (int i = 0; i < state->array->rank; i++) {
        expected *=
            state->axes->items[i].layout_axis >= 0 ? files_along(&state->array->axes[i]) : 1;
    }
    phl_grid fill = {.type = volume->layout.type, .values = (void *)&state->array->fill};
    if (state->files->count < expected) {
        phl_add_once(state->files->count > 0 ? volume->info.note : volume->info.warning,
                     "%" PRId64 " of %" PRId64 " %s are absent and read as the fill value %g; if "
                     "the store is a copy, check that it is complete",
                     expected - state->files->count, expected,
                     state->array->index.size > 0 ? "shards" : "chunks", phl_grid_value(&fill, 0));
    }
}

bool phl_list_chunk_files(phl_volume *volume, const char *folder, const phl_zarr_array *array,
                          const phl_axes *axes, phl_chunk_files *files, phl_error *error) {
    listing state = {array, axes, files, error};
    files->first_file = volume->file_count;
    files->folder_length = strlen(folder) - (folder[strlen(folder) - 1] == '/');
    if (!list_folder(&state, folder, (partial_key){array->keys_start_with_c, array->rank, 0})) {
        return false;
    }
    if (files->count > 0) {
        qsort(files->items, (size_t)files->count, sizeof *files->items, by_number);
    }
    for (int64_t i = 0; i < files->count; i++) {
        phl_chunk_file *file = &files->items[i];
        if (i > 0 && file->number == file[-1].number) {
            return PHL_REFUSE(error, "the chunk %s is there twice, with dots and with folders",
                              file->path + files->folder_length + 1);
        }
        /* The same bytes in another chunk are another volume. */
        phl_volume_record(volume, PHL_READING_PLANES, (uint64_t)file->number);
        char *path = file->path;
        file->path = NULL;
        if (!phl_volume_add_file(volume, path, error)) {
            return false;
        }
    }
    remark_on_absent(volume, &state);
    return true;
}

static bool read_bytes(phl_file *file, int64_t offset, int64_t size, phl_chunk_bytes *to,
                       phl_error *error) {
    to->size = size;
    return (size <= LARGEST_ENCODED || PHL_REFUSE(error, "the chunk is larger than the limit")) &&
           PHL_RESERVE(to->bytes, to->capacity, size, error) &&
           phl_file_read(file, offset, to->bytes, size, error);
}

/* Gives the offset and the size of a chunk in its shard. Both are all ones if it is absent. */
static bool read_index_entry(const phl_shard_index *index, phl_file *file, phl_chunk_file *shard,
                             int64_t slot, phl_chunk_bytes *spare, uint64_t entry[2],
                             phl_error *error) {
    int64_t start = index->at_start ? 0 : file->size - index->size;
    if (file->size < index->size) {
        return phl_refuse_cut_off(file->size, error);
    }
    if (index->has_checksum && !shard->index_is_checked &&
        !(read_bytes(file, start, index->size, spare, error) &&
          (phl_ends_in_crc32c(spare->bytes, spare->size) ||
           PHL_REFUSE(error, "the shard is cut off or damaged: the CRC of its index is wrong")))) {
        return false;
    }
    shard->index_is_checked = true;
    uint8_t bytes[PHL_SHARD_ENTRY_SIZE];
    if (!phl_file_read_direct(file, start + slot * PHL_SHARD_ENTRY_SIZE, bytes, sizeof bytes,
                              error)) {
        return false;
    }
    entry[0] = phl_load_uint64(bytes, 8, index->big_endian);
    entry[1] = phl_load_uint64(bytes + 8, 8, index->big_endian);
    uint64_t size = (uint64_t)file->size;
    return (entry[0] & entry[1]) == UINT64_MAX ||
           (entry[0] <= size && entry[1] <= size - entry[0]) ||
           PHL_REFUSE(error, "the shard is cut off or damaged: its index points past its end");
}

bool phl_read_zarr_chunk(const phl_volume *volume, const phl_zarr_array *array,
                         phl_chunk_files *files, const int64_t *position, phl_chunk_bytes *chunk,
                         phl_error *error) {
    phl_chunk_file key = {0};
    int64_t slot = 0;
    for (int i = array->rank - 1; i >= 0; i--) {
        const phl_zarr_axis *axis = &array->axes[i];
        key.number = key.number * files_along(axis) + position[i] / axis->chunks_a_file;
        slot = slot * axis->chunks_a_file + position[i] % axis->chunks_a_file;
    }
    chunk->size = 0;
    phl_chunk_file *found =
        files->count > 0 ? bsearch(&key, files->items, (size_t)files->count, sizeof key, by_number)
                         : NULL;
    if (found == NULL) {
        return true;
    }
    const phl_known_file *known = &volume->files[files->first_file + (found - files->items)];
    phl_file file = {0};
    bool ok = phl_file_open(&file, known->path, error);
    uint64_t entry[2] = {0, (uint64_t)file.size};
    ok = ok &&
         (array->index.size == 0 ||
          read_index_entry(&array->index, &file, found, slot, &files->spare, entry, error)) &&
         (entry[0] == UINT64_MAX ||
          (read_bytes(&file, (int64_t)entry[0], (int64_t)entry[1], chunk, error) &&
           phl_zarr_decode(&array->codecs, array->chunk_bytes, chunk, &files->spare, error)));
    phl_file_close(&file);
    /* phl_volume_use_file would check all the files between those of a block. */
    return (phl_check_unchanged(known, error) && ok) ||
           PHL_FAIL_IN(error, "chunk %s", known->path + files->folder_length + 1);
}

void phl_chunk_files_free(phl_chunk_files *files) {
    for (int64_t i = 0; i < files->count; i++) {
        free(files->items[i].path);
    }
    free(files->items);
    free(files->spare.bytes);
}
