#include "generate/walk_image.h"

#include <math.h>

#include "base/forest.h"
#include "base/memory.h"

static const double STEP_DEVIATION = 4, BLUR_DEVIATION = 2, WHITE_ABOVE = 0.01;

/* The filter is cut off at four standard deviations. */
enum { BLUR_RADIUS = 8, BLUR_WIDTH = 2 * BLUR_RADIUS + 1 };

static void make_blur(double blur[BLUR_WIDTH]) {
    double sum = 0;
    for (int i = 0; i < BLUR_WIDTH; i++) {
        double offset = (i - BLUR_RADIUS) / BLUR_DEVIATION;
        blur[i] = exp(-offset * offset / 2);
        sum += blur[i];
    }
    for (int i = 0; i < BLUR_WIDTH; i++) {
        blur[i] /= sum;
    }
}

static int64_t wrap(int64_t coordinate, int64_t width) {
    return (coordinate % width + width) % width;
}

/* The histogram is sparse, so filtering it is adding the filter at each point. */
static void add_blurred_point(double *density, int64_t width, const double blur[BLUR_WIDTH],
                              double x, double y) {
    int64_t first_column = wrap((int64_t)floor(x) - BLUR_RADIUS, width);
    int64_t row = wrap((int64_t)floor(y) - BLUR_RADIUS, width);
    for (int j = 0; j < BLUR_WIDTH; j++) {
        int64_t column = first_column;
        for (int i = 0; i < BLUR_WIDTH; i++) {
            density[row * width + column] += blur[j] * blur[i];
            column = column + 1 < width ? column + 1 : 0;
        }
        row = row + 1 < width ? row + 1 : 0;
    }
}

bool phl_draw_walks(phl_random *random, int64_t walkers, int64_t steps, phl_grid *image,
                    phl_error *error) {
    int64_t width = image->size[0];
    double *density, blur[BLUR_WIDTH];
    if (!PHL_NEW_ZEROED(density, width * width, error)) {
        return false;
    }
    make_blur(blur);
    for (int64_t walker = 0; walker < walkers; walker++) {
        double x = width * phl_random_uniform(random);
        double y = width * phl_random_uniform(random);
        for (int64_t step = 0; step < steps; step++) {
            add_blurred_point(density, width, blur, x, y);
            x += STEP_DEVIATION * phl_random_normal(random);
            y += STEP_DEVIATION * phl_random_normal(random);
        }
    }
    uint8_t *pixels = image->values;
    for (int64_t pixel = 0; pixel < width * width; pixel++) {
        pixels[pixel] = density[pixel] > WHITE_ABOVE ? PHL_WHITE : PHL_BLACK;
    }
    free(density);
    return true;
}

bool phl_count_image(const phl_grid *image, phl_image_counts *counts, phl_error *error) {
    const uint8_t *pixels = image->values;
    int32_t width = (int32_t)image->size[0], *parents;
    if (!phl_forest_create(&parents, phl_grid_voxel_count(image), error)) {
        return false;
    }
    *counts = (phl_image_counts){0};
    for (int32_t y = 0; y < image->size[1]; y++) {
        for (int32_t x = 0; x < width; x++) {
            int32_t pixel = y * width + x, left = pixel - 1, above = pixel - width;
            int added = 1;
            added -=
                x > 0 && pixels[left] == pixels[pixel] && phl_join_by_least(parents, left, pixel);
            added -=
                y > 0 && pixels[above] == pixels[pixel] && phl_join_by_least(parents, above, pixel);
            if (pixels[pixel] == PHL_WHITE) {
                counts->white_pixels++;
                counts->white_components += added;
            } else {
                counts->black_components += added;
            }
        }
    }
    free(parents);
    return true;
}
