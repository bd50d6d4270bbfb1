#include "input/volume/tiff_metadata.h"

#include "base/memory.h"
#include "input/text/number.h"

/* Keeps products of three counts in range. */
enum { LARGEST_COUNT = 2000000 };

/* From the end of `key` up to any of `ends`; empty where the key is missing. */
static phl_span value_of(phl_span text, const char *key, const char *ends) {
    int64_t found = phl_span_find(text, key);
    if (found < 0) {
        return (phl_span){"", 0};
    }
    return phl_span_trim(phl_span_before(phl_span_from(text, found + (int64_t)strlen(key)), ends));
}

static double number_of(phl_span text, const char *key, double fallback) {
    phl_scan_number(value_of(text, key, "\n\""), &fallback);
    return fallback;
}

static int64_t as_count(double number) {
    return number >= 1 ? (int64_t)PHL_MIN(number, LARGEST_COUNT) : 1;
}

/* Programs label the only axis of a plain stack as channels, slices or frames alike. */
static void set_axes(phl_tiff_metadata *metadata, int64_t channels, int64_t inner, int64_t outer) {
    metadata->planes = channels * inner * outer;
    metadata->channels = inner * outer > 1 ? channels : 1;
    metadata->depth = inner > 1 && outer > 1 ? inner : 0;
}

static void parse_imagej(phl_span text, phl_tiff_metadata *metadata) {
    set_axes(metadata, as_count(number_of(text, "\nchannels=", 1)),
             as_count(number_of(text, "\nslices=", 1)), as_count(number_of(text, "\nframes=", 1)));
    metadata->planes = as_count(number_of(text, "\nimages=", 1));
    metadata->contiguous = true;
    metadata->unit = value_of(text, "\nunit=", "\n");
    metadata->calibrated =
        metadata->unit.length > 0 && !phl_span_is(metadata->unit, "pixel|pixels");
    /* ImageJ leaves out a spacing of one unit. */
    metadata->spacing[2] = number_of(text, "\nspacing=", metadata->calibrated);
    metadata->calibrated |= metadata->spacing[2] > 0;
}

static void parse_ome(phl_span text, int samples, phl_tiff_metadata *metadata) {
    int64_t depth = as_count(number_of(text, " SizeZ=\"", 1));
    int64_t duration = as_count(number_of(text, " SizeT=\"", 1));
    phl_span order = value_of(text, " DimensionOrder=\"", "\"");
    bool time_first = phl_span_find(order, "T") < phl_span_find(order, "Z");
    set_axes(metadata, as_count(number_of(text, " SizeC=\"", 1) / samples),
             time_first ? duration : depth, time_first ? depth : duration);
    metadata->planes = 0; /* they may be spread over several files */
    metadata->spacing[0] = number_of(text, " PhysicalSizeX=\"", 0);
    metadata->spacing[1] = number_of(text, " PhysicalSizeY=\"", 0);
    metadata->spacing[2] = number_of(text, " PhysicalSizeZ=\"", 0);
    metadata->unit = value_of(text, " PhysicalSizeXUnit=\"", "\"");
    if (metadata->unit.length == 0 && metadata->spacing[0] > 0) {
        metadata->unit = phl_span_of("um");
    }
}

static void parse_shape(phl_span text, int samples, phl_tiff_metadata *metadata) {
    double shape[5];
    int64_t count = phl_scan_list(value_of(text, "\"shape\":", "]"), shape, PHL_LENGTH(shape));
    if (count < 3 || count > PHL_LENGTH(shape) || shape[count - 1] == 1) {
        return;
    }
    int64_t stack_axes = count - 2 - (samples > 1);
    if (stack_axes == 1 || stack_axes == 2) {
        set_axes(metadata, 1, as_count(shape[stack_axes - 1]),
                 stack_axes == 2 ? as_count(shape[0]) : 1);
        metadata->contiguous = phl_span_find(text, "\"truncated\": true") >= 0;
        /* Other programs keep this description when they crop a stack. */
        metadata->planes = metadata->contiguous ? metadata->planes : 0;
    }
}

phl_tiff_metadata phl_parse_tiff_description(const char *description, int samples) {
    phl_tiff_metadata metadata = {.channels = 1, .unit = {"", 0}};
    phl_span text = phl_span_of(description);
    if (phl_span_starts(text, "ImageJ=") || phl_span_starts(text, "SCIFIO=")) {
        parse_imagej(text, &metadata);
    } else if (phl_span_starts(text, "{")) {
        parse_shape(text, samples, &metadata);
    } else if (phl_span_find(text, "<OME") >= 0) {
        parse_ome(text, samples, &metadata);
    }
    return metadata;
}
