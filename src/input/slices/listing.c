#include "input/slices/listing.h"

#include <dirent.h>
#include <errno.h>

#include "base/path.h"
#include "input/dicom/header.h"
#include "input/format_table.h"
#include "input/images/unread_formats.h"
#include "input/slices/skyscan.h"
#include "input/slices/slice_names.h"

enum { FEW_FILES = 16 };

/* The first four may be slices. BMP files stand apart, for scanners use them for previews too. */
typedef enum file_kind { PICTURE, DICOM, BMP, UNREAD, PROJECTION, PREVIEW, OTHER, KINDS } file_kind;

typedef struct entry {
    char *name;
    file_kind kind;
    const phl_unread_format *unread;
} entry;

typedef struct listing {
    entry *entries;
    int64_t count, capacity;
    int64_t counts[KINDS];
    entry first[KINDS];
} listing;

static entry judge_name(const phl_volume *volume, char *name) {
    const phl_file_format *format = phl_format_of_name(name);
    entry judged = {.kind = OTHER, .unread = phl_unread_format_of_name(name)};
    judged.name = name;
    if (name[0] == '.') {
        return judged;
    }
    if (format->may_be_slice && (format != &phl_raw_format || volume->hints.dimension > 0)) {
        judged.kind = format == &phl_bmp_format ? BMP : PICTURE;
    } else if (format == &phl_dicom_format) {
        judged.kind = DICOM;
    } else if (judged.unread != NULL && phl_may_be_slices(judged.unread)) {
        judged.kind = UNREAD;
    }
    return judged;
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const entry *)a)->name, ((const entry *)b)->name);
}

static bool read_names(const phl_volume *volume, listing *list, phl_error *error) {
    DIR *folder = opendir(volume->files[0].path);
    bool ok = true;
    for (struct dirent *found;
         ok && folder != NULL && (errno = 0, found = readdir(folder)) != NULL;) {
        char *name = NULL;
        ok = PHL_RESERVE(list->entries, list->capacity, list->count + 1, error) &&
             (name = phl_copy_string(found->d_name, error)) != NULL;
        if (ok) {
            list->entries[list->count++] = judge_name(volume, name);
        }
    }
    ok = ok && ((folder != NULL && errno == 0) ||
                PHL_FAIL(error, errno == ENOMEM ? PHL_NO_MEMORY : PHL_BAD_INPUT,
                         "cannot list the folder: %s", strerror(errno)));
    if (folder != NULL) {
        closedir(folder);
    }
    if (ok && list->count > 0) {
        qsort(list->entries, (size_t)list->count, sizeof *list->entries, by_name);
    }
    return ok;
}

static void count_kinds(listing *list) {
    memset(list->counts, 0, sizeof list->counts);
    for (int64_t i = list->count - 1; i >= 0; i--) {
        list->counts[list->entries[i].kind]++;
        list->first[list->entries[i].kind] = list->entries[i];
    }
}

/* DICOM files often have no extension, or one that is a number. Beside many pictures, a few files
 * are enough to look at. */
static bool find_dicom(const phl_volume *volume, listing *list, phl_error *error) {
    int64_t left = list->counts[PICTURE] > FEW_FILES ? FEW_FILES : list->count;
    for (entry *item = list->entries; left > 0 && item < list->entries + list->count; item++) {
        if (item->kind != OTHER || item->name[0] == '.') {
            continue;
        }
        left--;
        char *path = phl_path_join(volume->files[0].path, item->name, error);
        phl_file file = {0};
        bool opened = path != NULL && phl_file_open(&file, path, error);
        item->kind = opened && phl_is_dicom(&file) ? DICOM : OTHER;
        phl_file_close(&file);
        free(path);
        if (!opened && error->status != PHL_BAD_INPUT) {
            return false;
        }
    }
    return true;
}

static void set_aside_by_products(listing *list) {
    phl_span last = {0};
    int64_t run = 0;
    for (int64_t i = 0; i < list->count; i++) {
        phl_span name = phl_skyscan_name(list->entries[i].name);
        if (list->entries[i].kind >= UNREAD || name.start == NULL) {
            continue;
        }
        run = run > 0 && phl_span_equals(name, last) ? run + 1 : 1;
        last = name;
        for (entry *item = list->entries; run == 2 && item < list->entries + list->count; item++) {
            phl_by_product role = item->kind == PICTURE || item->kind == BMP
                                      ? phl_skyscan_by_product(item->name, name)
                                      : PHL_NO_BY_PRODUCT;
            item->kind = role == PHL_PROJECTION ? PROJECTION
                         : role == PHL_PREVIEW  ? PREVIEW
                                                : item->kind;
        }
    }
}

static bool has_series_of_pictures(const listing *list) {
    const entry *seen[FEW_FILES];
    int count = 0;
    for (const entry *item = list->entries; item < list->entries + list->count; item++) {
        for (int i = 0; item->kind == PICTURE && i < count; i++) {
            if (count == FEW_FILES || phl_differ_only_in_numbers(seen[i]->name, item->name)) {
                return true;
            }
        }
        if (item->kind == PICTURE) {
            seen[count++] = item;
        }
    }
    return false;
}

/* A few odd pictures beside more files of another kind are their previews. */
static file_kind choose_kind(const listing *list) {
    file_kind chosen = PICTURE;
    for (file_kind kind = DICOM; kind <= UNREAD; kind++) {
        chosen = list->counts[kind] > list->counts[chosen] ? kind : chosen;
    }
    return chosen == PICTURE || has_series_of_pictures(list) ? PICTURE : chosen;
}

static void remark_on_others(phl_volume *volume, const listing *list, file_kind chosen) {
    static const char *const names[] = {[DICOM] = "DICOM", [BMP] = "BMP"};
    for (file_kind kind = PICTURE; kind < OTHER; kind++) {
        int64_t count = kind == chosen ? 0 : list->counts[kind];
        const entry *first = &list->first[kind];
        if (count == 0) {
            continue;
        }
        if (count == 1 && kind != PROJECTION) {
            PHL_VOLUME_NOTE(volume, "'%.60s' is left out", first->name);
        } else if (kind == PICTURE || kind == PREVIEW) {
            PHL_VOLUME_NOTE(volume, "%" PRId64 " previews from '%.60s' on are left out", count,
                            first->name);
        } else if (kind == PROJECTION) {
            /* As many as the slices, they may well be a processed copy of them. */
            bool is_doubtful = count == 1 || count == list->counts[chosen];
            phl_add_once(is_doubtful ? volume->info.warning : volume->info.note,
                         "the reconstructed slices are read, and the projections from '%.60s' on "
                         "are left out%s",
                         first->name,
                         is_doubtful ? "; if those are the slices, move them to a folder of their "
                                       "own"
                                     : "");
        } else {
            PHL_VOLUME_WARN(volume,
                            "the series of '%.60s' is read, and not the %s files from '%.60s' on; "
                            "if those are the slices, %s a folder of their own",
                            list->first[chosen].name,
                            kind == UNREAD ? phl_unread_format_name(first->unread) : names[kind],
                            first->name,
                            kind == UNREAD ? "convert them to TIFF in" : "move them to");
        }
    }
}

static bool add_slices(phl_volume *volume, const listing *list, file_kind chosen,
                       phl_error *error) {
    const char *folder = volume->files[0].path;
    bool ok = true;
    for (const entry *item = list->entries; ok && item < list->entries + list->count; item++) {
        bool marks_array = item->unread != NULL && list->counts[chosen] == 0 &&
                           strcmp(item->name, "attributes.json") == 0; /* N5 */
        if (item->kind == chosen || marks_array) {
            ok = chosen == UNREAD || marks_array
                     ? phl_refuse_unread(item->unread, folder, item->name, error)
                     : phl_volume_add_file(volume, phl_path_join(folder, item->name, error), error);
        }
    }
    return ok && (volume->file_count > 1 ||
                  PHL_REFUSE(error, "the folder holds no TIFF, PNG, JPEG, BMP, DICOM, PGM or .npy "
                                    "slices; its subfolders are not searched"));
}

bool phl_list_slices(phl_volume *volume, bool *are_dicom, phl_error *error) {
    listing list = {0};
    bool ok = read_names(volume, &list, error);
    count_kinds(&list);
    if (ok && (ok = find_dicom(volume, &list, error))) {
        set_aside_by_products(&list);
        count_kinds(&list);
        file_kind chosen = choose_kind(&list);
        *are_dicom = chosen == DICOM;
        ok = add_slices(volume, &list, chosen, error);
        if (ok) {
            remark_on_others(volume, &list, chosen);
        }
    }
    for (int64_t i = 0; i < list.count; i++) {
        free(list.entries[i].name);
    }
    free(list.entries);
    return ok;
}
