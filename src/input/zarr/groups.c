/* Follows OME-NGFF 0.1 to 0.5. An image is a group whose `multiscales` list its arrays, from the
 * finest level to the coarsest. */
#include "input/zarr/groups.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>

#include "base/path.h"
#include "input/text/quantity.h"

enum { MOST_NAMES_SHOWN = 8, DEEPEST_SEARCH = 6, DEEPEST_LEVEL = 3, CLASSIC_RANK = 5 };

/* Version 0.5 moved the keys under "ome". */
static const json_t *ome_member(const phl_zarr_node *node, const char *key) {
    const json_t *value = json_object_get(json_object_get(node->attributes, "ome"), key);
    return value != NULL ? value : json_object_get(node->attributes, key);
}

static const json_t *levels_of(const json_t *multiscale) {
    return json_object_get(multiscale, "datasets");
}

static const char *level_path(const json_t *multiscale, size_t level) {
    return phl_json_text(json_object_get(json_array_get(levels_of(multiscale), level), "path"));
}

static const json_t *first_multiscale(const phl_zarr_node *node) {
    const json_t *multiscale = json_array_get(ome_member(node, "multiscales"), 0);
    return *level_path(multiscale, 0) != '\0' && !node->is_array ? multiscale : NULL;
}

/* The images of a group, and its arrays of several axes. */
typedef struct search {
    const char *root;
    size_t shown_from; /* in a path, where the name for `dataset` starts */
    int count;
    char first[PATH_MAX];
    char names[PHL_NOTE_SIZE];
    phl_error *error;
} search;

static int is_visible(const struct dirent *entry) {
    return entry->d_name[0] != '.';
}

/* NOLINTNEXTLINE(misc-no-recursion): `depth` bounds it */
static bool search_group(search *found, const char *group, int depth) {
    struct dirent **entries = NULL;
    int count = scandir(group, &entries, is_visible, versionsort);
    bool ok = count >= 0 || PHL_FAIL(found->error, errno == ENOMEM ? PHL_NO_MEMORY : PHL_BAD_INPUT,
                                     "cannot list a group: %s", strerror(errno));
    for (int i = 0; i < count; i++) {
        phl_zarr_node node = {0};
        ok = ok && (found->count > MOST_NAMES_SHOWN ||
                    phl_zarr_node_load(group, entries[i]->d_name, NULL, &node, found->error));
        if (ok && (first_multiscale(&node) != NULL ||
                   json_array_size(json_object_get(node.metadata, "shape")) > 1)) {
            if (found->count++ == 0) {
                snprintf(found->first, sizeof found->first, "%s",
                         node.path + strlen(found->root) + 1);
            }
            const char *name =
                found->count > MOST_NAMES_SHOWN ? "and more" : node.path + found->shown_from;
            phl_add_text(found->names, sizeof found->names, ", ", "%.*s",
                         PHL_QUOTE(phl_span_of(name)));
        } else if (ok && node.metadata != NULL && !node.is_array && depth < DEEPEST_SEARCH) {
            ok = search_group(found, node.path, depth + 1);
        }
        phl_zarr_node_free(&node);
        free(entries[i]);
    }
    free((void *)entries);
    return ok;
}

/* Replaces a group by its member `name`, which may point into its metadata. */
static bool descend(phl_volume *volume, phl_zarr_node *node, const char *name, phl_error *error) {
    phl_zarr_node member = {0};
    bool ok = phl_zarr_node_load(node->path, name, volume, &member, error) &&
              (member.metadata != NULL ||
               PHL_REFUSE(error, "its member '%.*s' is missing", PHL_QUOTE(phl_span_of(name))));
    phl_zarr_node_free(node);
    *node = member;
    return ok;
}

static bool enter_dataset(phl_volume *volume, phl_zarr_node *node, phl_error *error) {
    const char *wanted = volume->hints.dataset + strspn(volume->hints.dataset, "/");
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/%s", node->path, wanted) < PATH_MAX && phl_is_zarr(path)) {
        return descend(volume, node, wanted, error);
    }
    search found = {.root = node->path, .shown_from = strlen(node->path) + 1, .error = error};
    return (node->is_array || search_group(&found, node->path, 1)) &&
           PHL_REFUSE(error, "there is no dataset '%s'; the store %s%s", volume->hints.dataset,
                      node->is_array    ? "is a single array"
                      : found.count > 0 ? "holds "
                                        : "holds no image",
                      found.names);
}

/* bioformats2raw writes each series of a microscope's file as a group 0, 1 and so on. */
static bool enter_series(phl_volume *volume, phl_zarr_node *node, phl_error *error) {
    char path[PATH_MAX];
    int64_t count = 0;
    while (snprintf(path, sizeof path, "%s/%" PRId64, node->path, count) < PATH_MAX &&
           phl_is_zarr(path)) {
        count++;
    }
    int64_t series = 0;
    bool ok = count < 2 || phl_volume_choose(volume, PHL_READING_SERIES, count, &series, error);
    snprintf(path, sizeof path, "%" PRId64, series);
    return ok && descend(volume, node, path, error);
}

static bool enter_only_image(phl_volume *volume, phl_zarr_node *node, size_t root_length,
                             phl_error *error) {
    search found = {.root = node->path, .shown_from = root_length + 1, .error = error};
    return search_group(&found, node->path, 1) &&
           (found.count > 0 || PHL_REFUSE(error, "the group holds no array of several axes")) &&
           (found.count == 1 ||
            PHL_REFUSE(error, "the store holds several arrays (%s); choose one with `dataset`",
                       found.names)) &&
           descend(volume, node, found.first, error);
}

static bool enter_finest_level(phl_volume *volume, phl_zarr_node *node, phl_error *error) {
    const json_t *multiscale = first_multiscale(node);
    size_t count = json_array_size(levels_of(multiscale));
    if (count > 1) {
        PHL_VOLUME_NOTE(volume, "the finest of %zu levels is read, which is the dataset '%.*s'",
                        count, PHL_QUOTE(phl_span_of(level_path(multiscale, 0))));
    }
    return descend(volume, node, level_path(multiscale, 0), error);
}

bool phl_find_zarr_array(phl_volume *volume, phl_zarr_node *node, phl_error *error) {
    /* The groups above the folder that was named may describe it. */
    char root[PATH_MAX];
    if (realpath(volume->files[0].path, root) == NULL) {
        return PHL_FAIL(error, errno == ENOMEM ? PHL_NO_MEMORY : PHL_BAD_INPUT, "cannot open: %s",
                        strerror(errno));
    }
    return phl_zarr_node_load(root, "", volume, node, error) &&
           (node->metadata != NULL ||
            PHL_REFUSE(error, "the folder has no zarr.json, .zarray or .zgroup; if it is a copy, "
                              "check that hidden files were copied")) &&
           (volume->hints.dataset == NULL || enter_dataset(volume, node, error)) &&
           (node->is_array || first_multiscale(node) != NULL ||
            (ome_member(node, "bioformats2raw.layout") != NULL && ome_member(node, "plate") == NULL
                 ? enter_series(volume, node, error)
                 : enter_only_image(volume, node, strlen(root), error))) &&
           (first_multiscale(node) == NULL || enter_finest_level(volume, node, error)) &&
           (node->is_array || PHL_REFUSE(error, "the image's finest level is not an array"));
}

/* Where an image lists an array. */
typedef struct image_level {
    phl_zarr_node image;
    const json_t *multiscale, *level; /* NULL where none does */
} image_level;

static void find_level(image_level *found, const char *path) {
    const json_t *multiscales = ome_member(&found->image, "multiscales");
    for (size_t i = 0; i < json_array_size(multiscales); i++) {
        const json_t *multiscale = json_array_get(multiscales, i);
        for (size_t j = 0; j < json_array_size(levels_of(multiscale)); j++) {
            if (found->level == NULL && strcmp(level_path(multiscale, j), path) == 0) {
                found->multiscale = multiscale;
                found->level = json_array_get(levels_of(multiscale), j);
            }
        }
    }
}

static bool find_image(phl_volume *volume, const char *array_path, image_level *found,
                       phl_error *error) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", array_path);
    size_t end = strlen(path);
    while (end > 0 && path[end - 1] == '/') {
        path[--end] = '\0';
    }
    char parent[PATH_MAX];
    memcpy(parent, path, sizeof parent);
    for (int depth = 0; depth < DEEPEST_LEVEL && found->level == NULL; depth++) {
        char *slash = strrchr(parent, '/');
        if (slash == NULL || slash == parent) {
            break;
        }
        *slash = '\0';
        phl_zarr_node_free(&found->image);
        if (!phl_zarr_node_load(parent, "", volume, &found->image, error)) {
            return false;
        }
        find_level(found, path + (slash + 1 - parent));
        if (found->image.metadata == NULL && depth > 0) {
            break;
        }
    }
    return true;
}

/* 0 where `owner` states none. */
static double scale_of(const json_t *owner, size_t axis) {
    const json_t *list = json_object_get(owner, "coordinateTransformations");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *scale = json_object_get(json_array_get(list, i), "scale");
        if (scale != NULL) {
            return json_number_value(json_array_get(scale, axis));
        }
    }
    return 0;
}

static void set_spacing(phl_volume *volume, const image_level *found, const phl_axes *axes) {
    const json_t *labels = json_object_get(found->multiscale, "axes");
    for (int place = 0; place < PHL_MAX_AXES; place++) {
        for (int i = 0; i < axes->count; i++) {
            size_t stored = (size_t)(axes->count - 1 - i);
            const json_t *unit = json_object_get(json_array_get(labels, stored), "unit");
            double own = scale_of(found->level, stored);
            double shared = scale_of(found->multiscale, stored);
            if (axes->items[i].place == place && axes->items[i].role != PHL_AXIS_TIME) {
                phl_volume_set_spacing(volume, place,
                                       shared > 0 ? phl_round_length(own * shared) : own,
                                       phl_span_of(phl_json_text(unit)));
            }
        }
    }
}

/* A label is a name, or an object with a name and a type. */
static phl_axis_role role_of(const json_t *label) {
    phl_axis_role role =
        phl_axis_role_of(phl_span_of(phl_json_text(json_object_get(label, "type"))));
    const json_t *name = json_is_object(label) ? json_object_get(label, "name") : label;
    return role != PHL_AXIS_UNNAMED ? role : phl_axis_role_of(phl_span_of(phl_json_text(name)));
}

static void name_axes(const phl_zarr_node *node, const image_level *found, phl_axes *axes) {
    static const phl_axis_role classic[CLASSIC_RANK] = {PHL_AXIS_X, PHL_AXIS_Y, PHL_AXIS_Z,
                                                        PHL_AXIS_CHANNEL, PHL_AXIS_TIME};
    const json_t *lists[] = {json_object_get(found->multiscale, "axes"),
                             json_object_get(node->metadata, "dimension_names"),
                             json_object_get(node->attributes, "_ARRAY_DIMENSIONS")};
    /* Before version 0.3, every image had the same five axes. */
    bool is_classic = found->level != NULL && lists[0] == NULL && axes->count == CLASSIC_RANK;
    for (int i = 0; i < axes->count; i++) {
        phl_axis_role *role = &axes->items[i].role;
        *role = is_classic ? classic[i] : PHL_AXIS_UNNAMED;
        for (int j = 0; j < PHL_LENGTH(lists) && *role == PHL_AXIS_UNNAMED; j++) {
            if (json_array_size(lists[j]) == (size_t)axes->count) {
                *role = role_of(json_array_get(lists[j], (size_t)(axes->count - 1 - i)));
            }
        }
    }
}

bool phl_arrange_zarr_axes(phl_volume *volume, const phl_zarr_node *node,
                           const phl_zarr_array *array, phl_axes *axes, phl_error *error) {
    image_level found = {0};
    axes->count = array->rank;
    for (int i = 0; i < array->rank; i++) {
        axes->items[i].size = array->axes[i].size;
    }
    bool ok = find_image(volume, node->path, &found, error);
    if (ok) {
        name_axes(node, &found, axes);
        phl_doubt_lone_channel_name(axes);
        phl_guess_channel_axis(volume, axes);
        ok = phl_volume_arrange(volume, axes, PHL_STORED_SLABS, array->pixels, error);
    }
    if (ok) {
        set_spacing(volume, &found, axes);
    }
    phl_zarr_node_free(&found.image);
    return ok;
}
