/* The extension module phlin._learn. It stands apart because it loads BLAS, whose threads and
 * start-up would cost every import of phlin. */
#include "python/native/shared.h"

#include "phlin/learn.h"
#include "runtime/blas.h"

static const phl_python_shared *native;
static const char capsule_name[] = "phlin._learn.Learner";

/* The GIL guards both. Others may use the same BLAS, so the last call gives its threads back. */
static int running_calls, blas_threads;

static void enter(phl_python_call *call, int threads) {
    if (running_calls++ == 0) {
        blas_threads = phl_swap_blas_threads(1);
    }
    native->enter(call, threads);
}

static bool leave(phl_python_call *call, bool ok) {
    ok = native->leave(call, ok);
    phl_buffer_free(&call->log);
    if (--running_calls == 0) {
        phl_swap_blas_threads(blas_threads);
    }
    return ok;
}

typedef struct held_learner {
    Py_buffer features, covariates, targets, weights;
    phl_dataset dataset;
    phl_objective objective;
    phl_learner *learner; /* NULL after a failure */
} held_learner;

static void free_held(held_learner *held) {
    phl_learner_free(held->learner);
    PyBuffer_Release(&held->features);
    PyBuffer_Release(&held->covariates);
    PyBuffer_Release(&held->targets);
    PyBuffer_Release(&held->weights);
    PyMem_Free(held);
}

static void free_capsule(PyObject *capsule) {
    free_held(PyCapsule_GetPointer(capsule, capsule_name));
}

static int take_learner(PyObject *capsule, held_learner **held) {
    *held = PyCapsule_GetPointer(capsule, capsule_name);
    return *held != NULL;
}

/* Doubles and row numbers are equally wide. */
static int64_t count_of(const Py_buffer *numbers) {
    return numbers->len / (int64_t)sizeof(double);
}

static phl_rows rows_of(const Py_buffer *indices) {
    return (phl_rows){count_of(indices), indices->buf};
}

static bool describe_dataset(held_learner *held, phl_error *error) {
    int64_t rows = count_of(&held->targets);
    if (rows == 0 || count_of(&held->weights) != rows || count_of(&held->features) % rows != 0 ||
        count_of(&held->covariates) % rows != 0) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "each array needs a row for every sample");
    }
    held->dataset = (phl_dataset){.row_count = rows,
                                  .column_count = count_of(&held->features) / rows,
                                  .features = held->features.buf,
                                  .covariate_count = count_of(&held->covariates) / rows,
                                  .covariates = held->covariates.buf,
                                  .class_count = held->dataset.class_count,
                                  .targets = held->targets.buf,
                                  .weights = held->weights.buf};
    return true;
}

static PyObject *create(PyObject *module, PyObject *arguments) {
    (void)module;
    held_learner *held = PyMem_Calloc(1, sizeof *held);
    if (held == NULL) {
        return PyErr_NoMemory();
    }
    Py_buffer training;
    int loss, threads;
    if (!PyArg_ParseTuple(arguments, "idly*y*y*y*y*i", &loss, &held->objective.l1_ratio,
                          &held->dataset.class_count, &held->features, &held->covariates,
                          &held->targets, &held->weights, &training, &threads)) {
        PyMem_Free(held);
        return NULL;
    }
    held->objective.loss = (phl_loss)loss;
    phl_python_call call;
    enter(&call, threads);
    bool ok = leave(&call, describe_dataset(held, &call.error) &&
                               phl_learner_create(&held->dataset, rows_of(&training),
                                                  held->objective, &held->learner, &call.error));
    PyBuffer_Release(&training);
    PyObject *capsule = ok ? PyCapsule_New(held, capsule_name, free_capsule) : NULL;
    if (capsule == NULL) {
        free_held(held);
        return NULL;
    }
    return Py_BuildValue("Nd", capsule, phl_learner_lambda_max(held->learner));
}

static PyObject *fill_path(PyObject *module, PyObject *arguments) {
    (void)module;
    held_learner *held;
    double lambda_max;
    Py_buffer lambdas;
    if (!PyArg_ParseTuple(arguments, "O&dw*", take_learner, &held, &lambda_max, &lambdas)) {
        return NULL;
    }
    phl_lambda_path(held->objective, lambda_max, count_of(&lambdas), lambdas.buf);
    PyBuffer_Release(&lambdas);
    Py_RETURN_NONE;
}

static PyObject *take_doubles(double **values, int64_t count) {
    return native->block((void **)values, count * (int64_t)sizeof **values);
}

static PyObject *describe_fits(phl_fits *fits, const phl_dataset *dataset, int64_t held_out) {
    int64_t models = fits->count * fits->output_count;
    return Py_BuildValue(
        "lNNNNNN", fits->output_count,
        take_doubles(&fits->coefficients, models * dataset->column_count),
        take_doubles(&fits->covariate_coefficients, models * dataset->covariate_count),
        take_doubles(&fits->intercepts, models), take_doubles(&fits->decisions, models * held_out),
        take_doubles(&fits->gaps, fits->count),
        native->block((void **)&fits->converged, fits->count * (int64_t)sizeof(bool)));
}

static PyObject *fit(PyObject *module, PyObject *arguments) {
    (void)module;
    held_learner *held;
    Py_buffer lambdas, held_out;
    int threads;
    if (!PyArg_ParseTuple(arguments, "O&y*y*i", take_learner, &held, &lambdas, &held_out,
                          &threads)) {
        return NULL;
    }
    phl_fits fits = {0};
    phl_python_call call;
    enter(&call, threads);
    bool ok = (held->learner != NULL ||
               PHL_FAIL(&call.error, PHL_BAD_SETTINGS, "a fit has failed; make a new learner")) &&
              phl_learner_fit(held->learner, lambdas.buf, count_of(&lambdas), rows_of(&held_out),
                              &fits, &call.error);
    if (!ok) {
        phl_learner_free(held->learner);
        held->learner = NULL;
    }
    PyObject *result =
        leave(&call, ok) ? describe_fits(&fits, &held->dataset, count_of(&held_out)) : NULL;
    phl_fits_free(&fits);
    PyBuffer_Release(&lambdas);
    PyBuffer_Release(&held_out);
    return result;
}

static PyMethodDef functions[] = {{"create", create, METH_VARARGS, NULL},
                                  {"fill_path", fill_path, METH_VARARGS, NULL},
                                  {"fit", fit, METH_VARARGS, NULL},
                                  {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "phlin._learn", .m_size = -1,
                                 .m_methods = functions};

PyMODINIT_FUNC PyInit__learn(void);

PyMODINIT_FUNC PyInit__learn(void) {
    native = PyCapsule_Import(PHL_PYTHON_SHARED_NAME, 0);
    return native != NULL ? PyModule_Create(&definition) : NULL;
}
