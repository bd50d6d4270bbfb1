#include "input/slices/slice_names.h"

#include <ctype.h>
#include <math.h>

#include "base/path.h"
#include "base/sort.h"
#include "input/text/span.h"

/* The numbers in file names, such as 2 and 15 in core2_rec0015.tif. A field is one run of digits.
 */

/* Later fields are compared, but take no other part. */
enum { PHL_MOST_NAME_FIELDS = 16 };

/* Compares runs of digits as numbers and ignores letter case. The fields whose bits are set in
 * `ignored` count as equal, and all of them do for PHL_ALL_FIELDS. */
enum { PHL_ALL_FIELDS = -1 };

static const char digits[] = "0123456789";

static int compare_names(const char *a, const char *b, int ignored) {
    for (int field = 0; *a != '\0' || *b != '\0';) {
        int order = tolower((uint8_t)*a) - tolower((uint8_t)*b);
        size_t a_length = 1;
        size_t b_length = 1;
        if (phl_is_digit(*a) && phl_is_digit(*b)) {
            a += strspn(a, "0");
            b += strspn(b, "0");
            a_length = strspn(a, digits);
            b_length = strspn(b, digits);
            order = a_length != b_length ? (int)a_length - (int)b_length : memcmp(a, b, a_length);
            order = ((unsigned)ignored >> field & 1) ? 0 : order;
            field += field < PHL_MOST_NAME_FIELDS;
        }
        if (order != 0) {
            return order;
        }
        a += a_length;
        b += b_length;
    }
    return 0;
}

bool phl_differ_only_in_numbers(const char *a, const char *b) {
    return compare_names(a, b, PHL_ALL_FIELDS) == 0;
}

/* Empty where the name has fewer fields. */
static phl_span name_field(const char *name, int field) {
    phl_span run = {name, 0};
    for (int i = 0; i <= field; i++) {
        run.start += run.length;
        run.start += strcspn(run.start, digits);
        run.length = (int64_t)strspn(run.start, digits);
    }
    return run;
}

/* With `as_decimal`, the field is the fraction of the one before it, as in z1.25.png. */
static double name_number(const char *name, int field, bool as_decimal) {
    double number = 0;
    double scale = 1;
    for (int i = field - as_decimal; i <= field; i++) {
        phl_span run = name_field(name, i);
        for (int64_t at = 0; at < run.length; at++) {
            number = 10 * number + (run.start[at] - '0');
            scale *= as_decimal && i == field ? 10 : 1;
        }
    }
    return number / scale;
}

/* Whether the letters right before the field are one of `words`, as in "c|ch". */
static bool name_field_follows(const char *name, int field, const char *words) {
    const char *end = name_field(name, field).start;
    end -= end > name && strchr("_-= ", end[-1]) != NULL;
    const char *start = end;
    while (start > name && isalpha((uint8_t)start[-1])) {
        start--;
    }
    return start < end && phl_span_is((phl_span){start, end - start}, words);
}

/* The one letter between a field and the one before it, or else 0. */
static char separator_before(const char *name, int field) {
    phl_span before = name_field(name, field - 1);
    const char *end = before.start + before.length;
    return field > 0 && end + 1 == name_field(name, field).start ? *end : '\0';
}

static bool name_field_is_fraction(const char *name, int field) {
    return separator_before(name, field) == '.' || separator_before(name, field) == ',';
}

/* Whether the field is the last of a date or a time of day, as in 12-30-05. */
static bool name_field_ends_time(const char *name, int field) {
    char separator = separator_before(name, field);
    return separator != '\0' && strchr("-.:", separator) != NULL &&
           separator == separator_before(name, field - 1) && name_field(name, field).length == 2 &&
           name_field(name, field - 1).length == 2;
}

/* A field with so few values beside a longer one counts channels or views, not slices. */
enum { FEW_VALUES = 4, MOST_SERIES_SHOWN = 4 };

typedef enum image_use { AS_SLICE, AS_STRAY, UNUSED } image_use;

typedef struct image {
    phl_known_file file;
    const char *name;
    int ignored;    /* the fields that vary within its series */
    double number;  /* of the slice; NAN where the order is that of the whole name */
    double channel; /* NAN where the name gives none */
    bool is_decimal;
    image_use use;
} image;

static int by_name(const image *a, const image *b) {
    int order = compare_names(a->name, b->name, 0);
    return order != 0 ? order : strcmp(a->name, b->name);
}

static int by_number(const void *a, const void *b) {
    return PHL_COMPARE(((const image *)a)->number, ((const image *)b)->number);
}

static int compare_series(const image *a, const image *b) {
    int order = compare_names(a->name, b->name, PHL_ALL_FIELDS);
    return order != 0 ? order : compare_names(a->name, b->name, a->ignored);
}

static int by_series(const void *first, const void *second) {
    const image *a = first;
    const image *b = second;
    int order = compare_series(a, b);
    order = order != 0 ? order : PHL_COMPARE(a->channel, b->channel);
    order = order != 0 || !a->is_decimal ? order : by_number(a, b);
    return order != 0 ? order : by_name(a, b);
}

static int by_use(const void *first, const void *second) {
    const image *a = first;
    const image *b = second;
    return a->use != b->use                 ? (int)a->use - (int)b->use
           : a->is_decimal && b->is_decimal ? by_series(a, b)
                                            : by_name(a, b);
}

/* How many images from the first on are of its series. */
static int64_t series_length(const image *images, int64_t count) {
    int64_t length = 1;
    while (length < count && compare_series(images, images + length) == 0) {
        length++;
    }
    return length;
}

/* Numbers and sorts the images by one field, and counts its values. */
static int64_t number_by(image *images, int64_t count, int field, bool as_decimal) {
    bool in_order = true;
    for (int64_t i = 0; i < count; i++) {
        images[i].number = field < 0 ? NAN : name_number(images[i].name, field, as_decimal);
        images[i].is_decimal = as_decimal;
        in_order &= i == 0 || !(images[i].number < images[i - 1].number);
    }
    if (!in_order) {
        qsort(images, (size_t)count, sizeof *images, by_number);
    }
    int64_t distinct = 1;
    for (int64_t i = 1; i < count; i++) {
        distinct += images[i].number > images[i - 1].number;
    }
    return distinct;
}

/* The first image that is not one smallest step after the one before it, or 0. */
static int64_t find_uneven(const image *images, int64_t count) {
    double step = INFINITY;
    for (int64_t i = 1; i < count; i++) {
        double rise = images[i].number - images[i - 1].number;
        step = rise > 0 ? PHL_MIN(step, rise) : step;
    }
    for (int64_t i = 1; i < count; i++) {
        double rise = images[i].number - images[i - 1].number;
        if (rise <= 0 || rise > (images[i].is_decimal ? 1.5 : 1) * step) {
            return i;
        }
    }
    return 0;
}

/* For names that differ only in their numbers: finds the field that counts slices, and any that
 * counts channels. Where slice numbers repeat, the remaining fields tell series apart. */
static void read_fields(const phl_volume *volume, image *images, int64_t count) {
    const char *name = images[0].name;
    int64_t distinct[PHL_MOST_NAME_FIELDS];
    int slice = -1;
    int channel = -1;
    int last = -1;
    bool is_settled = false;
    for (int field = 0; field < PHL_MOST_NAME_FIELDS && name_field(name, field).length > 0;
         field++) {
        if ((distinct[field] = number_by(images, count, field, false)) == 1) {
            continue;
        }
        last = field;
        if (channel < 0 && name_field_follows(name, field, "c|ch|chan|channel") &&
            (distinct[field] < count || volume->hints.channel.given)) {
            channel = field;
        } else if (distinct[field] == count && (slice < 0 || distinct[slice] < count)) {
            slice = field;
            is_settled = true;
        } else if (!is_settled && (slice < 0 || distinct[field] > FEW_VALUES ||
                                   distinct[field] >= distinct[slice] ||
                                   name_field_follows(name, field, "z|slice"))) {
            slice = field;
            is_settled = name_field_follows(name, field, "z|slice");
        }
    }
    bool is_decimal = last > 0 && channel < 0 && name_field_is_fraction(name, last) &&
                      number_by(images, count, last, true) == count &&
                      find_uneven(images, count) == 0;
    bool is_time = slice >= 0 && distinct[slice] < count && name_field_ends_time(name, last);
    number_by(images, count, is_decimal ? last : is_time ? -1 : slice, is_decimal);
    bool is_one_series =
        is_decimal || is_time || last < 0 || (slice >= 0 && distinct[slice] == count);
    int fields = (slice >= 0 ? 1 << slice : 0) | (channel >= 0 ? 1 << channel : 0);
    for (int64_t i = 0; i < count; i++) {
        images[i].ignored = is_one_series ? PHL_ALL_FIELDS : fields;
        images[i].channel = channel >= 0 && !(slice >= 0 && distinct[slice] == count)
                                ? name_number(images[i].name, channel, false)
                                : NAN;
        images[i].number = last < 0 ? 0 : images[i].number;
    }
}

static bool choose_channel(phl_volume *volume, image *images, int64_t count, phl_error *error) {
    int64_t channels = 1;
    int64_t wanted = 0;
    for (int64_t i = 1; i < count; i++) {
        channels += images[i].channel > images[i - 1].channel;
    }
    if (channels > 1 && !phl_volume_choose(volume, PHL_READING_CHANNEL, channels, &wanted, error)) {
        return false;
    }
    for (int64_t i = 0, channel = 0; i < count; i++) {
        channel += i > 0 && images[i].channel > images[i - 1].channel;
        images[i].use = channel == wanted ? AS_SLICE : UNUSED;
    }
    return true;
}

static bool choose_series(phl_volume *volume, image *images, int64_t count, phl_error *error) {
    char list[PHL_NOTE_SIZE] = "";
    int64_t series_count = 0;
    int64_t strays = 0;
    const char *names[2] = {"", ""}; /* of a stray, and of a slice */
    for (int64_t i = 0, length; i < count; i += length) {
        length = series_length(images + i, count - i);
        names[length > 1] = images[i].name;
        strays += length == 1;
        if (length > 1 && series_count++ < MOST_SERIES_SHOWN) {
            phl_append_format(list, sizeof list, "%s%" PRId64 " has %" PRId64 " files from '%.60s'",
                              series_count > 1 ? ", " : "", series_count - 1, length,
                              images[i].name);
        }
    }
    if (series_count == 0) {
        if (count > 1) {
            PHL_VOLUME_WARN(
                volume, "the names have no running number, so the images are stacked in "
                        "alphabetical order; if they are separate samples, list them in a sheet");
        }
        for (int64_t i = 0; i < count; i++) {
            images[i].number = NAN;
        }
        return true;
    }
    if (strays >= count - strays) {
        return PHL_REFUSE(error,
                          "'%s' is not of the series that '%s' belongs to, nor are most of the "
                          "images; list separate samples in a sheet",
                          names[0], names[1]);
    }
    int64_t wanted = 0;
    if (series_count > 1 &&
        !phl_volume_choose(volume, PHL_READING_SERIES, series_count, &wanted, error)) {
        phl_append_format(error->message, sizeof error->message, " (%s)", list);
        return false;
    }
    for (int64_t i = 0, length, series = 0; i < count; i += length) {
        length = series_length(images + i, count - i);
        for (int64_t j = i; j < i + length; j++) {
            images[j].use = length == 1 ? AS_STRAY : UNUSED;
        }
        if (length > 1 && series++ == wanted &&
            !choose_channel(volume, images + i, length, error)) {
            return false;
        }
    }
    return true;
}

static void remark_on_slices(phl_volume *volume, const image *slices, int64_t count) {
    int64_t uneven = find_uneven(slices, count);
    if (uneven > 0) {
        bool repeats = slices[uneven].number == slices[uneven - 1].number;
        PHL_VOLUME_WARN(volume, "the numbering is uneven between '%.60s' and '%.60s'; %s",
                        slices[uneven - 1].name, slices[uneven].name,
                        repeats ? "remove the slice that is there twice"
                                : "restore any slices that are missing");
    }
    for (int field = 0; count > 1 && count <= FEW_VALUES && field < PHL_MOST_NAME_FIELDS; field++) {
        if (name_field_follows(slices[0].name, field, "c|ch|chan|channel") &&
            name_number(slices[0].name, field, false) !=
                name_number(slices[1].name, field, false)) {
            PHL_VOLUME_WARN(volume, "the names suggest channels, but they are stacked along z; "
                                    "pick one with `channel`");
        }
    }
    for (int64_t i = 1; i < count; i++) {
        if (by_name(&slices[i - 1], &slices[i]) > 0) {
            PHL_VOLUME_NOTE(volume, "the numbers in the names are read as decimals");
            phl_volume_record(volume, PHL_READING_SLICES, 0);
            return;
        }
    }
}

bool phl_choose_slices(phl_volume *volume, int64_t *slice_count, int64_t *stray_count,
                       phl_error *error) {
    int64_t count = volume->file_count - 1;
    image *images;
    if (!PHL_NEW(images, count, error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        phl_known_file file = volume->files[i + 1];
        images[i] = (image){.file = file,
                            .name = phl_path_name(file.path),
                            .ignored = PHL_ALL_FIELDS,
                            .channel = NAN};
    }
    qsort(images, (size_t)count, sizeof *images, by_series);
    for (int64_t i = 0, length; i < count; i += length) {
        length = series_length(images + i, count - i);
        read_fields(volume, images + i, length);
    }
    qsort(images, (size_t)count, sizeof *images, by_series);
    bool ok = choose_series(volume, images, count, error);
    qsort(images, (size_t)count, sizeof *images, by_use);
    *slice_count = *stray_count = 0;
    for (int64_t i = 0; i < count; i++) {
        volume->files[i + 1] = images[i].file;
        *slice_count += images[i].use == AS_SLICE;
        *stray_count += images[i].use == AS_STRAY;
    }
    if (ok) {
        remark_on_slices(volume, images, *slice_count);
    }
    free(images);
    return ok;
}
