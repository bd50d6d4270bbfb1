#include "input/images/tiff_metadata.h"

#include <math.h>
#include <stdio.h>

#include "input/text/number.h"

/* Keeps products of three counts in range. */
enum { LARGEST_COUNT = 2000000 };

/* From the end of `key` to the end of its line; empty where the key is missing. */
static phl_span value_of(phl_span text, const char *key) {
    int64_t found = phl_span_find(text, key);
    if (found < 0) {
        return (phl_span){"", 0};
    }
    return phl_span_trim(phl_span_before(phl_span_from(text, found + (int64_t)strlen(key)), "\n"));
}

static double number_of(phl_span text, const char *key, double fallback) {
    phl_parse_number(value_of(text, key), &fallback);
    return fallback;
}

static int64_t as_count(double number) {
    return number >= 1 ? (int64_t)PHL_MIN(number, LARGEST_COUNT) : 1;
}

static int64_t count_of(phl_span text, const char *key) {
    return as_count(number_of(text, key, 1));
}

static void add_axis(phl_axes *axes, int64_t size, phl_axis_role role) {
    if (size > 1 || axes->count < 2) {
        axes->items[axes->count++] = (phl_axis){.size = size, .role = role};
    }
}

/* tifffile gives this label to any plain stack, unless it is told the axes. */
phl_axis_role phl_lone_channel_role(int64_t count) {
    return count <= 4 ? PHL_AXIS_LIKELY_CHANNEL : PHL_AXIS_POSSIBLE_CHANNEL;
}

static void parse_imagej(phl_span text, const phl_tiff_page *page, phl_tiff_metadata *metadata) {
    int64_t channels = count_of(text, "\nchannels=");
    int64_t slices = count_of(text, "\nslices=");
    int64_t frames = count_of(text, "\nframes=");
    /* tifffile, which signs as this version, may call any plain stack a composite. */
    bool is_plain = phl_span_is(value_of(text, "ImageJ="), "1.11a") &&
                    phl_lone_channel_role(channels) == PHL_AXIS_POSSIBLE_CHANNEL;
    bool has_colours =
        phl_span_is(value_of(text, "\nmode="), is_plain ? "color" : "composite|color");
    add_axis(&metadata->axes, page->width, PHL_AXIS_X);
    add_axis(&metadata->axes, page->height, PHL_AXIS_Y);
    add_axis(&metadata->axes, channels,
             has_colours || slices * frames > 1 ? PHL_AXIS_CHANNEL
                                                : phl_lone_channel_role(channels));
    add_axis(&metadata->axes, slices, PHL_AXIS_Z);
    add_axis(&metadata->axes, frames, PHL_AXIS_TIME);
    metadata->planes = count_of(text, "\nimages=");
    add_axis(&metadata->axes, metadata->axes.count == 2 ? metadata->planes : 1, PHL_AXIS_Z);
    metadata->contiguous = true;

    phl_tiff_spacing *spacing = &metadata->spacing;
    phl_span units[] = {value_of(text, "\nunit="), value_of(text, "\nyunit="),
                        value_of(text, "\nzunit=")};
    for (int axis = 0; axis < PHL_LENGTH(units); axis++) {
        phl_span unit = units[axis].length > 0 ? units[axis] : units[0];
        snprintf(spacing->units[axis], sizeof spacing->units[axis], "%.*s", PHL_QUOTE(unit));
    }
    spacing->calibrated = units[0].length > 0 && !phl_span_is(units[0], "pixel|pixels");
    /* ImageJ leaves out a spacing of one unit. */
    spacing->sizes[2] = number_of(text, "\nspacing=", spacing->calibrated);
    spacing->calibrated |= spacing->sizes[2] > 0;
}

static phl_axis_role role_of_letter(const char *letter) {
    return strchr("RPM", *letter) != NULL  ? PHL_AXIS_SERIES  /* region, position, mosaic */
           : strchr("SE", *letter) != NULL ? PHL_AXIS_CHANNEL /* sample, wavelength */
                                           : phl_axis_role_of((phl_span){letter, 1});
}

/* Takes out the samples of a pixel, and tells whether what is left begins with the page's axes. */
static bool fit_to_page(phl_axes *axes, const phl_tiff_page *page, phl_tiff_metadata *metadata) {
    if (page->pixels.channels > 1) {
        int at = page->planar ? 2 : 0;
        if (axes->count <= at || axes->items[at].size != page->pixels.channels) {
            return false;
        }
        metadata->may_be_stack = page->planar && axes->items[at].role != PHL_AXIS_CHANNEL;
        memmove(axes->items + at, axes->items + at + 1,
                (size_t)(--axes->count - at) * sizeof *axes->items);
    }
    return axes->count >= 2 && axes->items[0].size == page->width &&
           axes->items[1].size == page->height;
}

/* tifffile writes {"shape": [20, 24, 28], "axes": "ZYX"}, of which the axes are optional. The
 * user's entries beside them may hold NaN, which a JSON parser would refuse. */
static void parse_shape(phl_span text, const phl_tiff_page *page, phl_tiff_metadata *metadata) {
    double shape[PHL_MOST_STORED_AXES];
    int64_t count = phl_parse_list(phl_span_before(value_of(text, "\"shape\":"), "]"), shape,
                                   PHL_LENGTH(shape));
    phl_span letters = value_of(text, "\"axes\":");
    letters = phl_span_starts(letters, "\"") ? phl_span_before(phl_span_from(letters, 1), "\"")
                                             : phl_span_of("");
    if (count < 1 || count > PHL_LENGTH(shape)) {
        return;
    }
    phl_axes axes = {0};
    double planes = 1;
    for (int64_t i = count - 1; i >= 0; i--) {
        int64_t size = as_count(shape[i]);
        bool named = letters.length == count;
        if (size > 1) {
            axes.items[axes.count++] = (phl_axis){
                .size = size, .role = named ? role_of_letter(letters.start + i) : PHL_AXIS_UNNAMED};
        }
    }
    if (!fit_to_page(&axes, page, metadata)) {
        /* Other programs keep the description when they crop a stack. */
        axes = (phl_axes){2, {{.size = page->width}, {.size = page->height}}};
        for (int64_t i = count - 3 - (page->pixels.channels > 1); i >= 0 && count <= 5; i--) {
            add_axis(&axes, as_count(shape[i]), PHL_AXIS_UNNAMED);
        }
    }
    for (int i = 2; i < axes.count; i++) {
        planes *= (double)axes.items[i].size;
    }
    if (planes <= INT32_MAX) {
        metadata->axes = axes;
        metadata->has_shape = true;
        metadata->nests_deeply = count - (page->pixels.channels > 1) > PHL_MAX_AXES;
        metadata->contiguous = phl_span_find(text, "\"truncated\": true") >= 0;
        metadata->planes = metadata->contiguous ? (int64_t)planes : 0;
    }
}

void phl_read_tiff_metadata(TIFF *tiff, const phl_tiff_page *page, phl_tiff_metadata *metadata) {
    const char *description = "";
    TIFFGetField(tiff, TIFFTAG_IMAGEDESCRIPTION, &description);
    phl_span text = phl_span_of(description);
    if (phl_span_starts(text, "ImageJ=") || phl_span_starts(text, "SCIFIO=")) {
        parse_imagej(text, page, metadata);
    } else if (phl_span_starts(text, "{")) {
        parse_shape(text, page, metadata);
    }
}

/* Programs that know no pixel size write the resolution of a screen. */
static bool is_screen_resolution(const float *resolution, double units_per_inch) {
    double dpi = resolution[0] * units_per_inch;
    return resolution[0] == resolution[1] && (fabs(dpi - 72) < 0.05 || fabs(dpi - 96) < 0.05);
}

void phl_set_tiff_spacing(phl_volume *volume, TIFF *tiff, phl_tiff_spacing spacing) {
    float resolution[2] = {0};
    uint16_t unit = RESUNIT_INCH;
    TIFFGetField(tiff, TIFFTAG_XRESOLUTION, &resolution[0]);
    TIFFGetField(tiff, TIFFTAG_YRESOLUTION, &resolution[1]);
    TIFFGetField(tiff, TIFFTAG_RESOLUTIONUNIT, &unit);
    /* Dots per inch are a matter of printing; other resolutions are the voxel size. */
    bool metric = !spacing.calibrated && unit == RESUNIT_CENTIMETER && spacing.units[0][0] == '\0';
    if ((spacing.calibrated || metric) && resolution[0] > 0 && resolution[1] > 0) {
        for (int axis = 0; axis < 2; axis++) {
            spacing.sizes[axis] = 1.0 / resolution[axis];
            if (metric) {
                strcpy(spacing.units[axis], "cm");
            }
        }
        phl_span name = phl_span_of(spacing.units[0]);
        if (phl_span_is(name, "cm|inch|inches") &&
            is_screen_resolution(resolution, phl_span_is(name, "cm") ? 2.54 : 1)) {
            PHL_VOLUME_NOTE(volume, "its resolution is that of a screen, and is no voxel size");
            phl_volume_record(volume, PHL_READING_SPACING, 0);
            return;
        }
    }
    for (int axis = 0; axis < PHL_LENGTH(spacing.sizes); axis++) {
        phl_volume_set_spacing(volume, axis, spacing.sizes[axis], phl_span_of(spacing.units[axis]));
    }
}
