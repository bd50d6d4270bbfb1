#include "python/native/call.h"

#include <omp.h>
#include <pthread.h>

#include "runtime/log.h"
#include "runtime/machine.h"
#include "settings/json.h"
#include "store/hdf5_file.h"

static locale_t c_locale;
static int granted_threads;
static bool is_forked;

/* GNU OpenMP waits for ever on the threads of its pool, which a forked child does not have. */
static void note_fork(void) {
    is_forked = true;
}

/* The library reads its variable as it starts, and the user's own HDF5 should not see it. */
static void start_hdf5(void) {
    static const char variable[] = "HDF5_USE_FILE_LOCKING";
    const char *value = getenv(variable);
    char before[32];
    snprintf(before, sizeof before, "%s", value != NULL ? value : "");
    phl_hdf5_start();
    if (value != NULL) {
        setenv(variable, before, 1);
    } else {
        unsetenv(variable);
    }
}

bool phl_python_start(void) {
    phl_comm alone = phl_comm_self();
    phl_error error;
    int threads = omp_get_max_threads();
    int levels = omp_get_max_active_levels();
    phl_log_configure(false, false);
    bool ok = phl_share_machine(&alone, &error) &&
              (((c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0)) != (locale_t)0 &&
                pthread_atfork(NULL, NULL, note_fork) == 0) ||
               phl_out_of_memory(&error));
    phl_log_configure(true, false);
    granted_threads = omp_get_max_threads();
    omp_set_num_threads(threads);
    omp_set_max_active_levels(levels);
    phl_json_start();
    start_hdf5();
    return ok || phl_python_raise(&error) != NULL;
}

void phl_python_enter(phl_python_call *call, int threads) {
    call->log = (phl_buffer){0};
    call->threads = omp_get_max_threads();
    omp_set_num_threads(is_forked ? 1 : threads > 0 ? threads : granted_threads);
    call->locale = uselocale(c_locale);
    phl_log_capture(&call->log);
    call->thread = PyEval_SaveThread();
}

bool phl_python_leave(phl_python_call *call, bool ok) {
    PyEval_RestoreThread(call->thread);
    phl_log_capture(NULL);
    uselocale(call->locale);
    omp_set_num_threads(call->threads);
    return (ok && phl_buffer_check(&call->log, &call->error)) ||
           phl_python_raise(&call->error) != NULL;
}

PyObject *phl_python_raise(const phl_error *error) {
    static const char *const classes[] = {[PHL_OK] = "PhlinError",
                                          [PHL_BAD_INPUT] = "InputError",
                                          [PHL_BAD_SETTINGS] = "SettingsError",
                                          [PHL_NO_MEMORY] = "OutOfMemoryError",
                                          [PHL_SYSTEM_FAILURE] = "PhlinError",
                                          [PHL_STOPPED] = "StoppedError"};
    PyObject *module = PyImport_ImportModule("phlin.errors");
    PyObject *kind = module != NULL ? PyObject_GetAttrString(module, classes[error->status]) : NULL;
    if (kind != NULL) {
        PyErr_Format(kind, "%s", error->message);
    }
    Py_XDECREF(kind);
    Py_XDECREF(module);
    return NULL;
}
