#include "input/points/symmetry.h"

#include <ctype.h>
#include <math.h>

#include "base/sort.h"
#include "base/vector3.h"
#include "input/text/number.h"

enum { MOST_IMAGES = 1 << 24, MOST_BINS = 1024, LARGEST_FACTOR = 9 };

/* In ångström, and less than any bond. */
static const double overlap = 0.5;
/* In fractions of the cell. With three decimals, the images of a special position such as
 * (1/3, 2/3, z) can differ by `rounding`. Two sites are one within `coincidence`, as in ASE. */
static const double rounding = 2.5e-3, coincidence = 1e-3;

/* Takes a number such as 2, .5 or 1/3 off the text. */
static bool take_fraction(const char **text, double *value) {
    double parts[2] = {1, 1};
    for (int i = 0; i == 0 || (i == 1 && **text == '/'); i++) {
        *text += i;
        phl_span digits = {*text, (int64_t)strspn(*text, "0123456789.")};
        if (!phl_parse_number(digits, &parts[i]) || parts[1] == 0) {
            return false;
        }
        *text += digits.length;
    }
    *value = parts[0] / parts[1];
    return *value <= LARGEST_FACTOR;
}

/* Takes a sum of terms off the text, up to a comma or the end. */
static bool take_sum(const char **text, int factors[3], double *shift) {
    for (bool is_first = true; **text != ',' && **text != '\0'; is_first = false) {
        int sign = **text == '-' ? -1 : 1;
        bool has_sign = **text == '-' || **text == '+';
        *text += has_sign;
        double value = 1;
        bool has_number = phl_is_digit(**text) || **text == '.';
        if (!(is_first || has_sign) || (has_number && !take_fraction(text, &value))) {
            return false;
        }
        *text += has_number && **text == '*';
        if (**text >= 'x' && **text <= 'z' && value == floor(value)) {
            factors[*(*text)++ - 'x'] += sign * (int)value;
        } else if (has_number) {
            *shift += sign * value;
        } else {
            return false;
        }
    }
    /* 0.333 means a third. */
    double twelfths = round(12 * *shift) / 12;
    *shift = fabs(*shift - twelfths) < 1e-3 ? twelfths : *shift;
    return true;
}

bool phl_parse_operation(phl_span text, phl_operation *operation) {
    char letters[128] = "";
    int length = 0;
    for (int64_t i = 0; i < text.length; i++) {
        if (length + 1 == PHL_LENGTH(letters)) {
            return false;
        }
        if (!phl_is_blank(text.start[i])) {
            letters[length++] = (char)tolower((uint8_t)text.start[i]);
        }
    }
    *operation = (phl_operation){0};
    int(*r)[3] = operation->rotation;
    const char *rest = letters;
    for (int row = 0; row < 3; row++) {
        if (!take_sum(&rest, r[row], &operation->translation[row]) ||
            *rest++ != (row < 2 ? ',' : '\0')) {
            return false;
        }
    }
    int determinant = 0;
    for (int i = 0; i < 3; i++) {
        determinant += r[0][i] * (r[1][(i + 1) % 3] * r[2][(i + 2) % 3] -
                                  r[1][(i + 2) % 3] * r[2][(i + 1) % 3]);
    }
    return abs(determinant) == 1;
}

static double apply_row(const phl_operation *operation, int row, const double point[3]) {
    const int *factors = operation->rotation[row];
    double value = factors[0] * point[0] + factors[1] * point[1] + factors[2] * point[2] +
                   operation->translation[row];
    value -= floor(value);
    return value < 1 ? value : 0;
}

static const phl_operation identity = {.rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

static uint64_t hash_product(const phl_operation *left, const phl_operation *right) {
    enum { STEPS = 5040 }; /* a multiple of every likely denominator */
    uint64_t hash = 0;
    for (int row = 0; row < 3; row++) {
        const int *factors = left->rotation[row];
        for (int column = 0; column < 3; column++) {
            hash = phl_hash_double(hash, factors[0] * right->rotation[0][column] +
                                             factors[1] * right->rotation[1][column] +
                                             factors[2] * right->rotation[2][column]);
        }
        hash = phl_hash_double(
            hash, (double)(lround(STEPS * apply_row(left, row, right->translation)) % STEPS));
    }
    return hash;
}

/* Whether the product of any two is among them, up to lattice translations. */
static bool check_closure(const phl_operation *operations, int count, bool *is_group,
                          phl_error *error) {
    phl_keyed *known;
    if (!PHL_NEW(known, count, error)) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        known[i] = (phl_keyed){hash_product(&identity, &operations[i]), i};
    }
    bool ok = phl_sort_keyed(known, count, error);
    *is_group = true;
    for (int i = 0; ok && *is_group && i < count * count; i++) {
        uint64_t product = hash_product(&operations[i / count], &operations[i % count]);
        int64_t found = phl_first_keyed(known, count, product);
        *is_group = found < count && known[found].key == product;
    }
    free(known);
    return ok;
}

static bool has_centring(const phl_operation *operations, int count) {
    bool found = false;
    for (int i = 0; i < count; i++) {
        found |= memcmp(operations[i].rotation, identity.rotation, sizeof identity.rotation) == 0 &&
                 hash_product(&identity, &operations[i]) != hash_product(&identity, &identity);
    }
    return found;
}

bool phl_check_operations(const phl_operation *operations, int count, const char *group,
                          phl_frame *frame, phl_error *error) {
    bool is_group;
    if (!check_closure(operations, count, &is_group, error)) {
        return false;
    }
    bool is_named = *group != '\0';
    bool lacks_centring =
        is_named && strchr("ABCFI", *group) != NULL && !has_centring(operations, count);
    if (!is_group || lacks_centring || (is_named && count == 1)) {
        PHL_ADD_WARNING(frame,
                        "its symmetry operations are not all those of %s, so atoms may be missing; "
                        "list them all",
                        is_named ? group : "a space group");
    }
    return true;
}

typedef struct image {
    double position[3];      /* fractional, in [0, 1) */
    int32_t site, last_site; /* the one that it stands for, and the last that fell on it */
    int32_t next;            /* in its bucket, from 1; 0 ends the list */
} image;

/* The images so far, in hashed cell lists whose bins are at least `overlap` wide. */
typedef struct expansion {
    const phl_frame *frame;
    const phl_site *sites;
    image *images;
    int64_t count, capacity;
    int bins[3];
    int32_t *buckets;
    int64_t bucket_count;
    bool repeats_sites, shares_sites, merges_images, overlaps;
} expansion;

static void choose_bins(expansion *crystal) {
    const double(*cell)[3] = crystal->frame->cell;
    /* The cell is triangular, and these are the lengths of its reciprocal vectors. */
    double slope = cell[1][0] / cell[1][1];
    double reciprocal[] = {hypot(hypot(1, slope), (slope * cell[2][1] - cell[2][0]) / cell[2][2]) /
                               cell[0][0],
                           hypot(1, cell[2][1] / cell[2][2]) / cell[1][1], 1 / cell[2][2]};
    for (int axis = 0; axis < 3; axis++) {
        crystal->bins[axis] = (int)fmin(fmax(1 / (overlap * reciprocal[axis]), 1), MOST_BINS);
    }
}

static int32_t *bucket_at(const expansion *crystal, const double position[3], const int step[3]) {
    int64_t index = 0;
    for (int axis = 0; axis < 3; axis++) {
        int bins = crystal->bins[axis];
        index = index * 1031 + ((int)(position[axis] * bins) + step[axis] + bins) % bins;
    }
    return &crystal->buckets[index % crystal->bucket_count];
}

/* Whether the new image is the old one again, which then takes the likelier of their sites. */
static bool absorbs(expansion *crystal, image *old, const image *new) {
    double offset[3];
    double largest = 0;
    for (int axis = 0; axis < 3; axis++) {
        offset[axis] = new->position[axis] - old->position[axis];
        offset[axis] -= (offset[axis] > 0.5) - (offset[axis] < -0.5);
        largest = PHL_MAX(largest, fabs(offset[axis]));
    }
    phl_to_cartesian(crystal->frame, offset);
    if (!(phl_dot3(offset, offset) < overlap * overlap)) {
        return false;
    }
    const phl_site *first = &crystal->sites[old->site];
    const phl_site *second = &crystal->sites[new->site];
    bool is_own_image = old->last_site == new->site;
    if (largest >= (is_own_image ? rounding : coincidence)) {
        /* A whole atom cannot lie beside its own image, but half of a split one can. */
        bool is_special = is_own_image && !phl_is_partial(second);
        crystal->merges_images |= is_special;
        crystal->overlaps |= !is_special;
        return is_special;
    }
    if (!is_own_image) {
        old->last_site = new->site;
        bool is_repeat = strcmp(first->species.text, second->species.text) == 0;
        crystal->repeats_sites |= is_repeat;
        crystal->shares_sites |= !is_repeat;
        bool wins = second->occupancy > first->occupancy ||
                    (second->occupancy == first->occupancy && phl_is_partial(first));
        old->site = wins ? new->site : old->site;
    }
    return true;
}

static bool add_image(expansion *crystal, image new, phl_error *error) {
    if (!PHL_RESERVE(crystal->images, crystal->capacity, crystal->count + 1, error)) {
        return false;
    }
    bool overlapped = crystal->overlaps;
    for (int i = 0; i < 27; i++) {
        int step[] = {i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1};
        if (step[0] + 1 >= crystal->bins[0] || step[1] + 1 >= crystal->bins[1] ||
            step[2] + 1 >= crystal->bins[2]) {
            continue;
        }
        for (int32_t at = *bucket_at(crystal, new.position, step); at != 0;
             at = crystal->images[at - 1].next) {
            if (absorbs(crystal, &crystal->images[at - 1], &new)) {
                crystal->overlaps = overlapped;
                return true;
            }
        }
    }
    int32_t *bucket = bucket_at(crystal, new.position, (int[3]){0});
    new.next = *bucket;
    crystal->images[crystal->count++] = new;
    *bucket = (int32_t)crystal->count;
    return true;
}

static void report(const expansion *crystal, phl_frame *frame) {
    if (crystal->repeats_sites) {
        PHL_ADD_NOTE(frame, "sites that repeat others are read once");
    }
    if (crystal->shares_sites) {
        PHL_ADD_WARNING(frame, "where elements share a site, only the one with the highest "
                               "occupancy is read");
    }
    if (crystal->merges_images) {
        PHL_ADD_WARNING(frame,
                        "a site's images within %g Å are read as one atom on a special position; "
                        "give more decimals",
                        overlap);
    }
    if (crystal->overlaps) {
        PHL_ADD_WARNING(frame,
                        "some atoms lie within %g Å of each other, as with disorder; remove all "
                        "but one",
                        overlap);
    }
}

bool phl_expand_sites(phl_sites *sites, const phl_operation *operations, int count,
                      phl_frame *frame, phl_error *error) {
    if (count == 0) {
        operations = &identity;
        count = 1;
    }
    if (sites->count > MOST_IMAGES / count) {
        return PHL_REFUSE(error, "its sites times its symmetry operations exceed the limit of %d",
                          MOST_IMAGES);
    }
    expansion crystal = {
        .frame = frame, .sites = sites->items, .bucket_count = 4 * sites->count * count + 1};
    choose_bins(&crystal);
    bool ok = PHL_NEW_ZEROED(crystal.buckets, crystal.bucket_count, error);
    for (int64_t i = 0; ok && i < sites->count * count; i++) {
        image new = {.site = (int32_t)(i / count), .last_site = (int32_t)(i / count)};
        for (int axis = 0; axis < 3; axis++) {
            new.position[axis] =
                apply_row(&operations[i % count], axis, sites->items[new.site].position);
        }
        ok = add_image(&crystal, new, error);
    }
    phl_sites atoms = {0};
    for (int64_t i = 0; ok && i < crystal.count; i++) {
        phl_site atom = sites->items[crystal.images[i].site];
        memcpy(atom.position, crystal.images[i].position, sizeof atom.position);
        phl_to_cartesian(frame, atom.position);
        ok = phl_append_site(&atoms, &atom, error);
    }
    report(&crystal, frame);
    free(crystal.buckets);
    free(crystal.images);
    free(sites->items);
    *sites = atoms;
    return ok;
}
