#include "input/volume/held_array.h"

#include <stdatomic.h>
#include <stddef.h>
#include <time.h>

enum { BATCH = 256, WIDEST_VALUE = 8 };

/* In bytes, along the axes of the reader's layout. */
typedef struct strided_values {
    const uint8_t *start;
    int64_t strides[PHL_MAX_AXES];
} strided_values;

void phl_file_of_array(const phl_held_array *array, phl_file *file) {
    static atomic_llong serial;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    memset(file, 0, offsetof(phl_file, window));
    file->held = array;
    file->state = (phl_file_state){.inode = (int64_t)(intptr_t)array->start,
                                   .modified = {++serial},
                                   .changed = {now.tv_sec, now.tv_nsec}};
}

static inline void gather_values(const uint8_t *from, int64_t stride, int64_t count, size_t width,
                                 uint8_t *to) {
    for (int64_t i = 0; i < count; i++) {
        memcpy(to + (size_t)i * width, from + i * stride, width);
    }
}

/* A constant width turns each copy into one move. */
static void gather(const uint8_t *from, int64_t stride, int64_t count, int width, uint8_t *to) {
    switch (width) {
    case 1:
        gather_values(from, stride, count, 1, to);
        break;
    case 2:
        gather_values(from, stride, count, 2, to);
        break;
    case 4:
        gather_values(from, stride, count, 4, to);
        break;
    default:
        gather_values(from, stride, count, WIDEST_VALUE, to);
    }
}

static void read_row(const phl_volume *volume, const uint8_t *row, int64_t stride, int64_t count,
                     uint8_t *values) {
    phl_type type = volume->layout.type;
    int width = volume->pixels.bits / 8;
    if (stride == width) {
        phl_convert_pixels(&volume->pixels, type, row, 0, 0, count, values);
        return;
    }
    for (int64_t done = 0; done < count; done += BATCH) {
        uint8_t adjacent[BATCH * WIDEST_VALUE];
        int64_t batch = PHL_MIN(count - done, BATCH);
        gather(row + done * stride, stride, batch, width, adjacent);
        phl_convert_pixels(&volume->pixels, type, adjacent, 0, 0, batch,
                           values + (size_t)done * phl_type_size(type));
    }
}

static bool read_block(phl_volume *volume, const phl_box *box, void *values, phl_error *error) {
    (void)error;
    const strided_values *array = volume->state;
    const int64_t *strides = array->strides;
    size_t row_bytes = (size_t)box->size[0] * phl_type_size(volume->layout.type);
    if (volume->values_in_place != NULL &&
        memcmp(box->size, volume->layout.size, sizeof box->size) == 0) {
        memcpy(values, array->start,
               row_bytes * (size_t)(box->size[1] * box->size[2] * box->size[3]));
        return true;
    }
    uint8_t *next = values;
    for (int64_t slice = 0; slice < box->size[2] * box->size[3]; slice++) {
        const uint8_t *corner = array->start + box->origin[0] * strides[0] +
                                box->origin[1] * strides[1] +
                                (box->origin[2] + slice % box->size[2]) * strides[2] +
                                (box->origin[3] + slice / box->size[2]) * strides[3];
        for (int64_t y = 0; y < box->size[1]; y++, next += row_bytes) {
            read_row(volume, corner + y * strides[1], strides[0], box->size[0], next);
        }
    }
    return true;
}

static bool lies_as_a_grid(const phl_volume *volume, const strided_values *array) {
    int64_t stride = (int64_t)phl_type_size(volume->layout.type);
    bool fits = phl_pixels_are_native(&volume->pixels, volume->layout.type) &&
                !volume->map.reorders && (uintptr_t)array->start % (uintptr_t)stride == 0;
    for (int axis = 0; axis < volume->layout.dimension; axis++) {
        fits &= volume->layout.size[axis] == 1 || array->strides[axis] == stride;
        stride *= volume->layout.size[axis];
    }
    return fits;
}

bool phl_open_held_array(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {.read_block = read_block};
    const phl_held_array *held = volume->file.held;
    phl_axes axes = {.count = held->dimension};
    for (int i = 0; i < axes.count; i++) {
        axes.items[i].size = held->shape[axes.count - 1 - i];
    }
    phl_guess_channel_axis(volume, &axes);
    strided_values *array = phl_volume_arrange(volume, &axes, PHL_STORED_SLABS, held->pixels, error)
                                ? phl_volume_attach(volume, &reader, sizeof *array, error)
                                : NULL;
    if (array == NULL) {
        return false;
    }
    array->start = held->start;
    for (int i = 0; i < axes.count; i++) {
        int64_t stride = held->strides[axes.count - 1 - i];
        if (axes.items[i].layout_axis >= 0) {
            array->strides[axes.items[i].layout_axis] = stride;
        } else {
            array->start += axes.items[i].index * stride;
        }
    }
    volume->values_in_place = lies_as_a_grid(volume, array) ? array->start : NULL;
    return true;
}
