#include "python/native/functions.h"

#include "base/memory.h"
#include "image/automatic.h"
#include "python/native/settings.h"
#include "study/features/blocks.h"

/* One degree of many samples. Sample i has the pairs from starts[i] to starts[i + 1]. */
typedef struct joined_pairs {
    Py_buffer births, deaths, starts;
} joined_pairs;

static int64_t sample_count(const joined_pairs *pairs) {
    return pairs->starts.len / (int64_t)sizeof(int64_t) - 1;
}

static phl_pair_columns pairs_of(const joined_pairs *pairs, int64_t sample) {
    const int64_t *start = (const int64_t *)pairs->starts.buf + sample;
    return (phl_pair_columns){.count = start[1] - start[0],
                              .birth = (double *)pairs->births.buf + *start,
                              .death = (double *)pairs->deaths.buf + *start};
}

static bool finish(phl_python_call *call, joined_pairs *pairs, bool ok) {
    ok = phl_python_leave(call, ok);
    phl_buffer_free(&call->log);
    PyBuffer_Release(&pairs->births);
    PyBuffer_Release(&pairs->deaths);
    PyBuffer_Release(&pairs->starts);
    return ok;
}

PyObject *phl_python_choose_image(PyObject *module, PyObject *arguments) {
    (void)module;
    const phl_settings *settings;
    joined_pairs pairs;
    double step;
    if (!PyArg_ParseTuple(arguments, "O&(y*y*y*)d", phl_python_take_settings, &settings,
                          &pairs.births, &pairs.deaths, &pairs.starts, &step)) {
        return NULL;
    }
    phl_python_call call;
    phl_python_enter(&call, 0);
    phl_comm alone = phl_comm_self();
    phl_image_options image = phl_given_image(settings, 0);
    double factor = settings->degree_image[0].sigma_factor;
    phl_pair_extent *extents = NULL;
    bool ok = PHL_NEW(extents, sample_count(&pairs), &call.error);
    for (int64_t i = 0; ok && i < sample_count(&pairs); i++) {
        phl_pair_columns own = pairs_of(&pairs, i);
        extents[i] = phl_extent_of(&own);
    }
    ok = ok && phl_choose_image(&alone, extents, sample_count(&pairs), step,
                                isnan(factor) ? 1 : factor, &image, &call.error);
    free(extents);
    return !finish(&call, &pairs, ok)
               ? NULL
               : Py_BuildValue("ddd(dd)(dd)(ll)", image.sigma, image.C, image.p, image.birth.low,
                               image.birth.high, image.death.low, image.death.high,
                               image.birth.bins, image.death.bins);
}

static bool fill_images(const phl_image_options *image, const joined_pairs *pairs,
                        const Py_buffer *rows, phl_error *error) {
    bool ok = true;
#pragma omp parallel for schedule(dynamic) if (sample_count(pairs) > 1)
    for (int64_t i = 0; i < sample_count(pairs); i++) {
        phl_pair_columns own = pairs_of(pairs, i);
        double *row = (double *)((char *)rows->buf + i * rows->strides[0]);
        phl_error failure;
        if (!phl_persistence_image(image, own.count, own.birth, own.death, row, &failure)) {
#pragma omp critical(python_image_failure)
            {
                ok = false;
                *error = failure;
            }
        }
    }
    return ok;
}

PyObject *phl_python_fill_images(PyObject *module, PyObject *arguments) {
    (void)module;
    phl_image_options image;
    joined_pairs pairs;
    PyObject *matrix;
    if (!PyArg_ParseTuple(arguments, "(ddd(dd)(dd)(ll))(y*y*y*)O", &image.sigma, &image.C, &image.p,
                          &image.birth.low, &image.birth.high, &image.death.low, &image.death.high,
                          &image.birth.bins, &image.death.bins, &pairs.births, &pairs.deaths,
                          &pairs.starts, &matrix)) {
        return NULL;
    }
    Py_buffer rows = {0};
    bool has_rows = PyObject_GetBuffer(matrix, &rows, PyBUF_STRIDED) == 0;
    phl_python_call call;
    phl_python_enter(&call, 0);
    bool ok = phl_image_check(&image, &call.error) &&
              ((has_rows && rows.ndim == 2 && rows.shape[0] == sample_count(&pairs) &&
                rows.shape[1] == phl_image_cell_count(&image)) ||
               PHL_FAIL(&call.error, PHL_BAD_SETTINGS, "the matrix does not fit the images")) &&
              fill_images(&image, &pairs, &rows, &call.error);
    ok = finish(&call, &pairs, ok);
    PyBuffer_Release(&rows);
    return ok ? Py_NewRef(Py_None) : NULL;
}
