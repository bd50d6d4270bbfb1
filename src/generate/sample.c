#include "generate/sample.h"

#include <inttypes.h>
#include <math.h>

#include "base/buffer.h"
#include "base/libraries.h"
#include "base/memory.h"

#define SAMPLE_ID "s%05" PRId64
#define SAMPLE_PATH PHL_SAMPLE_FOLDER "/" SAMPLE_ID ".%s"

/* The classes take turns, so that any run of rows is balanced. */
static int label_of(const phl_set_kind *kind, int64_t index) {
    return (int)(index % kind->source_count);
}

static const char *extension_of(const phl_set_kind *kind) {
    return phl_kind_has_images(kind) ? "png" : "txt";
}

#if PHL_HAVE_PNG
#include <png.h>

static bool write_png(FILE *stream, const char *path, const phl_grid *image, phl_error *error) {
    png_image png = {.version = PNG_IMAGE_VERSION,
                     .width = (png_uint_32)image->size[0],
                     .height = (png_uint_32)image->size[1],
                     .format = PNG_FORMAT_GRAY,
                     .flags = PNG_IMAGE_FLAG_FAST};
    if (png_image_write_to_stdio(&png, stream, 0, image->values, 0, NULL)) {
        return true;
    }
    return ferror(stream) ? phl_write_failed(path, error)
                          : PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: %s", path, png.message);
}
#else
static bool write_png(FILE *stream, const char *path, const phl_grid *image, phl_error *error) {
    (void)stream, (void)image;
    return phl_require_library(PHL_LIBRARY_PNG, error) || PHL_FAIL_IN(error, "%s", path);
}
#endif

static bool write_image(FILE *stream, const char *path, const phl_set_source *source, int64_t size,
                        phl_random *random, phl_generated_counts *counted, phl_error *error) {
    double scale = (double)size / PHL_PAPER_IMAGE_SIZE;
    counted->walkers = PHL_MAX(1, llround(source->walkers * scale * scale));
    counted->steps = source->fewest_steps +
                     phl_random_below(random, source->most_steps - source->fewest_steps + 1);
    phl_grid image = {0};
    bool ok = phl_grid_create(&image, 2, (int64_t[]){size, size}, PHL_UINT8, error) &&
              phl_draw_walks(random, counted->walkers, counted->steps, &image, error) &&
              phl_count_image(&image, &counted->counts, error) &&
              write_png(stream, path, &image, error);
    phl_grid_free(&image);
    return ok;
}

static bool write_cloud(FILE *stream, const phl_set_source *source, phl_random *random,
                        phl_generated_counts *counted, phl_error *error) {
    phl_planar_cloud cloud;
    if (!source->process(random, &cloud, error)) {
        return false;
    }
    counted->points = cloud.count;
    /* Six decimals leave out the last bits, in which one CPU's LAPACK differs from another's. */
    for (int i = 0; i < cloud.count; i++) {
        fprintf(stream, "%.6f %.6f\n", cloud.points[i][0], cloud.points[i][1]);
    }
    return true;
}

bool phl_generate_sample(const phl_set_request *request, int64_t index,
                         phl_generated_counts *counted, phl_error *error) {
    const phl_set_kind *kind = request->kind;
    const phl_set_source *source = &kind->sources[label_of(kind, index)];
    phl_random random = phl_random_stream((uint64_t)request->seed, (uint64_t)index);
    char *path = phl_format(error, "%s/" SAMPLE_PATH, request->folder, index, extension_of(kind));
    if (path == NULL) {
        return false;
    }
    /* No temporary name and no wait for the disk: it is the sheet that marks a set as whole. */
    FILE *stream = fopen(path, "wbe");
    bool ok = stream != NULL || phl_write_failed(path, error);
    if (stream != NULL) {
        ok = phl_kind_has_images(kind)
                 ? write_image(stream, path, source, request->image_size, &random, counted, error)
                 : write_cloud(stream, source, &random, counted, error);
        bool written = !ferror(stream);
        written = fclose(stream) == 0 && written;
        ok = ok && (written || phl_write_failed(path, error));
    }
    free(path);
    return ok;
}

void phl_print_generated_sheet(FILE *stream, const phl_set_request *request,
                               const phl_generated_counts *counted) {
    const phl_set_kind *kind = request->kind;
    bool images = phl_kind_has_images(kind), classes = kind->source_count > 1;
    int64_t training_count = request->count - llround(request->test_fraction * request->count);
    fprintf(stream, "id,path,split,%s%s\n", classes ? "label,class," : "",
            images ? "walkers,steps,white_pixels,white_components,black_components" : "points");
    for (int64_t index = 0; index < request->count; index++) {
        const phl_generated_counts *row = &counted[index];
        fprintf(stream, SAMPLE_ID "," SAMPLE_PATH ",%s,", index, index, extension_of(kind),
                index < training_count ? "train" : "test");
        if (classes) {
            int label = label_of(kind, index);
            fprintf(stream, "%d,%s,", label, kind->sources[label].name);
        }
        if (images) {
            fprintf(stream, "%" PRId64 ",%" PRId64 ",%" PRId64 ",%" PRId64 ",%" PRId64 "\n",
                    row->walkers, row->steps, row->counts.white_pixels,
                    row->counts.white_components, row->counts.black_components);
        } else {
            fprintf(stream, "%" PRId64 "\n", row->points);
        }
    }
}
